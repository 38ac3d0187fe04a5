"""Benchmarks: `make bench`, and `make bench-sweep` for the long ones."""
