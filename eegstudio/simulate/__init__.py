"""Simulated recordings and their ground truth, for the demo, tests and benchmarks."""
