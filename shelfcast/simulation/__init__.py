"""A simulated retailer, for the demo, tests and benchmarks."""
