"""The folder on this PC's disk that takes every point first. Start at `folder`."""
