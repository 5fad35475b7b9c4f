"""The kinds of number, and the one `Arithmetic` over which algorithms are written.

- Exact: `rationals`; `ratio`, a fraction not yet reduced; `expressions`, such as e^ρ.
- With symbols: `symbols`, read by `grammar` and computed as `rational_functions`.
- With a proven error: `balls` inside a computation, and `enclosure` as its result.
- Rounded: `floats` has the formats and their roundoff, and `finite_precision` the arithmetics.
- `arrays` holds many numbers of one kind in NumPy.
- `values` combines results of any kind, and `decimals` writes them, by `rounding`.
"""
