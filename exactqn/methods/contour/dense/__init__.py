"""The dense form of the integral: the trapezoidal rule on one sheared grid over all the classes.

docs/mathematics/contour.md has the proof.

    node_grid, aliases     the nodes, and Chernoff's bound on the coefficients that they confuse
    nodes                  those that matter, and the bound on the others
    node_sums, compiled    the loop over nodes: in NumPy or Arb, and in Numba
    plan                   the choice of the point, the grid and the arithmetic
    quadrature             one sum over the nodes, with every term of its error
    attempt                its enclosures, and what a further attempt must tighten
"""
