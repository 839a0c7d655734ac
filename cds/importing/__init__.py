"""Importing files and folders into the store, once each, now or as they appear; and sorting uploaded files."""
