"""Commands for stored runs and results: importing, exporting, listing, reporting and settling held results."""
