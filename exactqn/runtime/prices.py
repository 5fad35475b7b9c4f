"""The one table of prices: CPU seconds for each kind of operation that an estimate counts.

Prices choose among methods and refuse work. They never enter a result. `benchmarks/prices.py`
fits those of the methods to measured times.
"""

SECONDS = {
    # GMP's integers, called from Python. A word has 64 bits.
    "integer_step": 1.3e-7,  # a + D·b, with a small D
    "integer_step_word": 1.9e-9,
    "integer_product": 5e-8,
    "schoolbook_word": 0.7e-9,  # a product adds the least of these three, by its lengths
    "toom_word": 4e-9,
    "fft_word": 2.5e-8,
    "gcd_bit": 4e-9,
    #
    # Every method: scaling the model, and forming its means.
    "solve": 5e-5,
    "mean_value": 4e-6,
    "scheduled_solve": 2e-3,  # simplifying a model and choosing its method
    #
    # Convolution, MVA, LBANC, RECAL, Koenigsberg, enumeration and lld.
    "list_entry": 5e-8,  # Python's own work on one entry of a list
    "lattice_state": 2e-6,  # the calls of a recursion at one population
    "lattice_neighbour": 7e-7,  # and for each class with a job there
    "enumerated_state": 3.5e-6,
    #
    # The minor basis and the Methods of Moments.
    "minor_step": 2e-6,  # what a step costs beside its entries
    "sum_term": 4e-8,  # a + b of GMP's integers, in an inner loop
    "sum_word": 6e-10,
    "rule_term": 6e-7,  # finding one neighbour of an entry
    "visited_point": 2e-5,  # of a traversal
    "equation_term": 1e-6,  # setting up one term of a Method of Moments, for each class
    "flint_call": 1e-6,  # on a small matrix or an integer, with the Python around it
    "matrix_term": 1e-8,  # of a product of FLINT's matrices, with short entries
    "residue_term": 7e-10,  # one term of a sum modulo one prime, in NumPy
    "compiled_residue_term": 2e-10,
    "modular_inverse": 1.5e-6,
    #
    # Reading models, summing out open classes, bounds and reports.
    "table_cell": 1e-6,
    "model_cell": 2e-6,  # reading one class at one station
    "fraction_step": 4e-6,  # an entry of a list of fractions
    "fraction_gcd": 2e-8,  # what it adds for each of words^1.5
    "rate_function_call": 3e-5,
    "fraction_elimination": 3e-8,  # one update in FLINT's rational solve
    #
    # Arrays of floats, and Arb's balls.
    "compiled_float_entry": 6e-10,
    "long_float_entry": 5e-9,  # a long double
    "numpy_start": 0.1,
    "workers_start": 0.4,
    "numba_start": 0.5,
    "rounded_operation": 1.4e-7,  # of MPFR or Arb, called from Python
    "rounded_word_product": 1.5e-9,  # what it adds for each of words^1.7
    #
    # Formulas and the laboratory.
    "trial": 1e-3,  # setting up and judging one run in finite precision
    "scalar_operation": 1.2e-6,  # on the numbers that a user's function gets
    "power_of_ten_digit": 2e-8,
    "polynomial_step": 2e-6,  # a + D·b in FLINT's polynomials
    "polynomial_word": 5e-9,
    "term_product": 1e-6,  # of two terms of rational functions, with its share of their gcd
    "converted_term": 3e-5,  # of a polynomial, to SymPy
    "sympy_term": 3e-4,  # of a sum that SymPy builds in its own way
    "written_entry": 3e-6,  # of a matrix
    "elimination_bit": 2e-11,  # of one update in FLINT's determinant
    #
    # Sparse networks and certified digits.
    "searched_node": 2e-5,  # building and pricing one node of a candidate tree
    "tree_node": 4e-5,  # the bookkeeping of one step on tables
    "array_call": 3e-6,  # a few calls of NumPy on slices
    "float_entry": 1.5e-9,  # one pass over a double in an array
    "series_weight": 2e-6,  # one coefficient of a class, a station or a demand
    "object_entry": 5e-8,  # an operation on a Python object in an array
    "bit_added": 3e-11,
    "blas_term": 6e-11,  # a multiplication and an addition in a product of matrices
}


def price(**counts: float) -> float:
    """Return the seconds of so many operations of each kind.

    >>> price(solve=2)
    0.0001
    """
    seconds = 0.0
    for operation, count in counts.items():
        seconds += SECONDS[operation] * count
    return seconds


def rounded_seconds(bits: float) -> float:
    """Price one operation of MPFR or Arb."""
    return price(rounded_operation=1, rounded_word_product=(bits / 64) ** 1.7)
