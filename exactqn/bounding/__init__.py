"""Inequalities on G and on the throughput, for models without names."""
