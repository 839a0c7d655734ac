"""Finding peaks. Positions and lengths are in samples.

`concave_stretches` lists where the trace bends down beyond its noise, and `apexes` keeps one such stretch for each
feature. `prominence` keeps the features that come down on both sides, `overloaded_peaks` mends those of
which only a corner showed, and `shoulders` judges those without a maximum. `steps` finds where a valve switched.
"""
