"""Simulated people, recordings and videos, with their ground truth."""
