"""What a method is: the typed tables of a method file. Start at `model`."""
