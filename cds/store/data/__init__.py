"""Reading and writing the lab's records, one module for each kind. Start at `sequences`, `injections`, `results`."""
