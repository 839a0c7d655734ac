"""The lines under the peaks. Start at `automatic`. Positions and lengths are in samples, but in `regions`.

`skims` decides between a drop line and a skim. `background` estimates the baseline of the whole run, and `groups`
finds where the peaks meet it. `group_regions` gives each peak its part of the line, and its flags.
"""
