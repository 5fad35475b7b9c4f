"""The stability laboratory: algorithms in finite precision, beside the exact run.

A `Subject` is an algorithm on a network, and a `Trial` is one run of it in a `NumberFormat`.
A `Study` makes the trials, and its result is a `Stability`.
"""
