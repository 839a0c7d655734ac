"""For `bench_mishaps`: a simulated day in the lab (`day`), and what can go wrong on it (`kinds`)."""
