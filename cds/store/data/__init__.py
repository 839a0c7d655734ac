"""Reading and writing the lab's records: methods, sequences, injections, calibrations and results."""
