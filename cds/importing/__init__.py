"""Importing files and folders into the store, once each. Start at `importer`.

`finding` lists the files, `watching` waits for new ones, and `picking` sorts those that were uploaded.
"""
