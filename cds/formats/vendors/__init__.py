"""One reader for each instrument maker's format. `cds.formats.detection` chooses among them."""
