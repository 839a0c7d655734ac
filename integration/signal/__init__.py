"""The trace before any peak is looked for: its times (`sampling`), its `noise` and its `spikes`."""
