"""Copying the spool into the store, during a run (`store_sync`) or after a crash (`recovery`)."""
