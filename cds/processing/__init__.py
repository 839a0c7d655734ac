"""From stored raw data to stored results. Acquired and imported traces both come through `intake`."""
