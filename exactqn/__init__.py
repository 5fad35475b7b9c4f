"""Exact solutions of product-form (BCMP) queueing networks.

>>> import exactqn as qn
>>> network = qn.closed(demands=[[10, 5], [4, 9]], population=[2, 1], think=[0, 1])
>>> qn.solve(network).G
mpq(4188,1)
"""

import lazy_loader

# The public names are in __init__.pyi. Each loads on first use, so a small solve starts fast.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
