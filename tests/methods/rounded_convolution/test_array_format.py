"""What the proof assumes of the formats, and of the libraries that convert to them."""

import random

import gmpy2
import numpy as np
import pytest
from flint import arb
from gmpy2 import mpq

from exactqn.methods.rounded_convolution.array_format import ArrayFormat, Unproven
from exactqn.numbers.balls import ball

FORMATS = [
    *ArrayFormat.hardware(),
    ArrayFormat.native(np.float32),
    ArrayFormat.mpfr(90, least=-300),
]
each_format = pytest.mark.parametrize("form", FORMATS, ids=lambda form: str(form.bits))


def exactly(form, value):
    mantissa, exponent = form.exactly(value)
    return mantissa * mpq(2) ** exponent


def is_near(form, value, exact, roundings):
    return abs(exactly(form, value) / exact - 1) <= (1 + mpq(2, 2**form.bits)) ** roundings - 1


def fractions(count):
    rng = random.Random(count)
    return [mpq(rng.getrandbits(200) + 1, 2**200 + rng.getrandbits(200)) for _ in range(count)]


@each_format
def test_conversions_err_by_their_counted_roundings(form):
    exact = fractions(300)
    with form.active():
        rounded = zip(form.coefficients(exact), form.probabilities(map(ball, exact)), strict=True)
        for (coefficient, probability), value in zip(rounded, exact, strict=True):
            assert is_near(form, coefficient, value, 1)
            assert is_near(form, probability, value, 2)


@each_format
def test_matrix_products_keep_the_precision_of_each_entry(form):
    """A product by Strassen's method or in a shorter format would not."""
    with form.active():
        left = form.coefficients(x / 2 ** (i // 3 * 2) for i, x in enumerate(fractions(120)))
        left, right = left.reshape(40, 3), form.coefficients(fractions(90)).reshape(3, 30)
        exact = np.frompyfunc(lambda value: exactly(form, form.shifted(value, 0)), 1, 1)
        truth = exact(left) @ exact(right)
        for product in (np.dot(left, right), np.einsum("kr,rn->kn", left, right)):
            pairs = zip(product.ravel(), truth.ravel(), strict=True)
            assert all(is_near(form, value, true, 3) for value, true in pairs)


@each_format
def test_what_leaves_the_range_is_refused_or_counted(form):
    with form.active():
        for exponent in (form.least - 1, 5 - form.least):
            with pytest.raises(Unproven):
                form.coefficients([mpq(2) ** exponent])
        with pytest.raises(Unproven):
            form.probabilities([arb(0.5, 0.001)])
        with pytest.raises(Unproven):
            form.exactly(form.number(1, -form.least) * form.number(1, 9))
        assert form.probabilities([form.tiny / 3])[0] == 0
        assert exactly(form, form.number(1, form.least)) == mpq(2) ** form.least


def test_the_settings_of_the_caller_neither_matter_nor_change():
    form = ArrayFormat.mpfr(90)
    with gmpy2.context(precision=7, emax=9, trap_inexact=True), np.errstate(all="raise"):
        with form.active():
            assert is_near(form, form.number(10**6, 0) / 3, mpq(10**6, 3), 1)
            assert np.float64(1e-300) * 1e-300 == 0
        assert (gmpy2.get_context().precision, np.geterr()["under"]) == (7, "raise")
