"""Method development: predicting times (start at `prediction`), fitting parameters and optimising a program."""
