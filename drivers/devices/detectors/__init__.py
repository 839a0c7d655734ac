"""Detectors. Start at `detector`, which lights the flame and shuts off hydrogen; the others are meters."""
