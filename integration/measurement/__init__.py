"""From the line under a peak to its area, widths and flags. Start at `measuring`; `peak_table` comes last."""
