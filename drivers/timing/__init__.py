"""Time: the clocks that a rig is given (start at `clock`), and work that is repeated in the background."""
