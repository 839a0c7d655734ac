"""Method files as text: reading and checking them (start at `loading`), their example sequences, and new times."""
