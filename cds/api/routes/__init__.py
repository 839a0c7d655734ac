"""One router for each resource. Start at `sequences` and `results`; `cds.api.app` lists them all."""
