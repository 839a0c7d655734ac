"""Giving peaks their component names. Start at `naming`."""
