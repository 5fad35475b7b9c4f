"""Bounds on the throughput, one a file. `selection` finds those that apply to a model."""
