"""Wording and plots that the command line, the pages and the reports share."""
