"""Verify other solvers, and run algorithms in finite precision."""
