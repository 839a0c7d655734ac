"""The INFICON Micro GC Fusion. Start at `gc`, the driver; `api` holds the requests and `run_data` reads a run."""
