"""Commands that talk to instruments: `run` runs a sequence, and `rigs` checks or emulates the devices."""
