"""Closed forms of G and of the measures, in FLINT's polynomials and then in SymPy."""

import lazy_loader

# The names are in __init__.pyi and load on first use, so matrices of numbers need no SymPy.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
