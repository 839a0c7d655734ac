"""Sequence sheets. `sheet` reads and writes the file, `columns` reads its header and `cells` makes each row."""
