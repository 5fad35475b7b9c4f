"""Closed forms of G and of the measures, in FLINT's polynomials and then in SymPy."""

from exactqn.symbolic.result import Formula, formula

__all__ = ["Formula", "formula"]
