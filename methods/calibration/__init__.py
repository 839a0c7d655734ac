"""From injections of standards to calibration curves. Start at `calibrating`."""
