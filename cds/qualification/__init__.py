"""Self-qualification: samples of known composition through the whole system, against their truth."""
