"""Numbers that send each operation through the laboratory, where MPFR's and Arb's own will not do.

`scalar` is the number that a user's function gets, and `arrays` makes NumPy work on it.
`stochastic` rounds at random, `shadow` measures what each operation loses, and `sites` finds
the line that asked for it.
"""
