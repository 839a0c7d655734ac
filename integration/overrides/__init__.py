"""What an analyst lays over the automatic result: timed `events` and manual `edits`."""
