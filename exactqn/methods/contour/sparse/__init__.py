"""The same integral for a sparse network: a square grid, contracted along a searched tree.

The work grows with the most classes that are open in one table, and not with all of them.
Choudhury, Leung and Whitt (1995) call that dimension reduction.
docs/mathematics/sparse.md has the proof.

    parts, axes      the factors of the integrand, and the nodes of each class
    discs, leaves    tables whose entries carry their errors, and those of the parts
    shortfalls       the digits that cancellation costs a mean
    slicing, plan    the tree, its slices, the arithmetic, and their cost
    contraction      the pass up for G and the pass down for the means
    attempt          their enclosures, and what a further attempt must tighten
"""
