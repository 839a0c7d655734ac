"""Sequence sheets.

`sheet` reads and writes the file, `columns` reads its header, `cells` makes each row and `across_rows` compares the
rows with each other. `spellings` lists the words of other data systems.
"""
