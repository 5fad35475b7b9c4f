import math
import operator
import pickle
import random
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
import sympy
from flint import arb, fmpq
from gmpy2 import mpfr, mpq

import exactqn as qn
from exactqn.numbers.balls import working_precision
from exactqn.numbers.enclosure import Enclosure
from exactqn.numbers.ratio import Ratio


def drawn(rng):
    """A fraction, and an enclosure with it inside, at an end, or alone."""
    value = Fraction(rng.randint(-999, 999) or 1, rng.randint(1, 999))
    value *= Fraction(10) ** rng.choice([0, 0, 0, 3, -3, 40, -40, 400])
    below, above = (abs(value) * rng.choice([0, 1]) / 10 ** rng.randint(1, 30) for _ in range(2))
    return value, Enclosure(value - below, value + above)


@pytest.mark.parametrize("operation", [operator.add, operator.sub, operator.mul, operator.truediv])
def test_arithmetic_holds_the_result_at_every_corner_and_little_more(operation):
    rng = random.Random(1)
    for _ in range(400):
        (x, first), (y, second) = drawn(rng), drawn(rng)
        result = operation(first, second)
        corners = [
            operation(a, b)
            for a in (first.lower, first.upper)
            for b in (second.lower, second.upper)
        ]
        assert result.lower <= min(corners) <= max(corners) <= result.upper
        assert result.upper - result.lower <= (max(corners) - min(corners)) * mpq(1001, 1000)
        long = Ratio(y.numerator * 7**50, y.denominator * 7**50)
        for plain in (y, mpq(y), long):
            assert operation(x, y) in operation(first, plain)
        assert operation(y, x) in operation(y, first)


def test_printed_digits_are_those_of_every_value_inside():
    rng = random.Random(2)
    for _ in range(600):
        value, enclosure = drawn(rng)
        text = qn.decimal(enclosure, rng.randint(1, 12))
        if not text.startswith("["):
            count = len(text.partition("e")[0].lstrip("-0.").replace(".", ""))
            assert mpq(qn.decimal(value, count)) == mpq(text)
        assert mpq(qn.decimal(enclosure, 4, "down")) <= enclosure.lower
        assert mpq(qn.decimal(enclosure, 4, "up")) >= enclosure.upper


def test_a_value_at_a_rounding_boundary_gets_one_digit_more():
    assert qn.decimal(Enclosure("0.124999999", "0.125000001"), 2) == "0.125"
    assert qn.decimal(Enclosure("1/8"), 2) == "0.12"
    assert qn.decimal(Enclosure("0.33331", "0.33334"), 12) == "0.3333"
    assert qn.decimal(Enclosure(1, 3)) == "[1.0, 3.0]"


def test_format_is_that_of_a_float_while_the_digits_are_proven():
    enclosure = Enclosure("1234.567891", "1234.567892")
    for form in (".3f", ".4e", ".6g", "12.2f", ",.1f", ".5", ".1%", "+.2f"):
        assert format(enclosure, form) == format(1234.5678915, form)
    assert f"{enclosure:.9f}" == "1234.56789"


def test_any_magnitude():
    with working_precision(128):
        vast = Enclosure.of(3 * arb(10) ** (10**12))
    assert qn.decimal(vast, 5) == "3.0000e+1000000000000"
    assert f"{1 / vast:.2e}" == "3.33e-1000000000001"
    assert (float(vast), float(1 / vast)) == (math.inf, 0)
    assert 1 in vast / vast
    assert 1 not in vast
    assert 1 < vast.lower < vast.upper < vast * 2 + 1
    assert (vast.upper - vast.lower) / vast.lower < 1e-20
    assert pickle.loads(pickle.dumps(vast)) == vast


def test_digits_count_the_relative_width():
    assert Enclosure(1000, 1001).digits == 3
    assert Enclosure(999, 1000).digits == 2
    assert Enclosure(-1, 1).digits == 0
    assert Enclosure(0).has_digits(10**6)


def test_an_open_comparison_is_not_guessed():
    enclosure = Enclosure(1, 2)
    assert (enclosure <= 2, enclosure >= 1, enclosure > 2, enclosure == 1) == (1, 1, 0, 0)
    with pytest.raises(qn.InputError, match="too wide to decide"):
        assert enclosure < 1.5
    with pytest.raises(ZeroDivisionError):
        1 / (enclosure - 1)


def test_times_moves_both_ends_exactly():
    product = Enclosure("1/3", "1/2").times(mpq(3, 5), -2)
    assert (product.lower, product.upper) == (mpq(1, 20), mpq(3, 40))
    assert Enclosure(1, 2).times(-3) == Enclosure(-6, -3)


@pytest.mark.parametrize(
    "kind", [float, np.float32, np.longdouble, Decimal, mpfr, sympy.Float, arb]
)
def test_floats_of_any_library_count_by_their_exact_value(kind):
    assert kind(-0.375) in Enclosure("-3/8")
    assert kind(0.375) not in Enclosure("-3/8")
    assert kind(0.1) in Enclosure("0.09", "0.11")
    assert kind(0.1) not in Enclosure("0.1")
    assert Enclosure(0, 1) < kind(2)
    if kind is not sympy.Float:  # whose infinity is an expression
        assert kind(math.inf) not in Enclosure(0, 1)
        assert kind(math.nan) not in Enclosure(0, 1)


def test_numbers_that_no_double_holds():
    assert Decimal("1e400") in Enclosure("1e399", "1e401")
    assert Enclosure(10**400) == Decimal("1e400")
    assert fmpq(1, 3) in Enclosure("1/3")
    assert Decimal("-inf") < Enclosure(10**400) < Decimal("inf")
    with pytest.raises(qn.InputError, match="finite"):
        assert Enclosure(1) < math.nan


def test_ends_in_the_wrong_order_are_refused_however_near():
    with pytest.raises(qn.InputError, match="above the upper"):
        Enclosure(Enclosure("1/3", 1), Enclosure(0, mpq(1, 3) - mpq(1, 10**30)))


def test_zero_and_vast_exponents_are_written_as_they_are():
    assert f"{Enclosure(0):.3e}" == "0.000e+00"
    assert Enclosure(0, 1).times(1, -(10**6)).text(3, "down") == "0"
    assert float(Enclosure(-1, 1).times(1, 5000)) == 0
    with working_precision(256):
        vast = Enclosure.of(arb(10) ** (10**30) / 3)
    assert f"{vast:.2e}" == f"{vast:.3g}" == "3.33e+" + "9" * 30


def test_an_expression_whose_terms_cancel_is_placed_rightly():
    tiny = sympy.Rational(1, 10**400)
    half = (sympy.exp(tiny) - 1 - tiny) / tiny**2  # 1/2 + tiny/6 + …
    assert half in Enclosure("0.49", "0.51")
    assert 1 / half in Enclosure("1.9", "2")
    assert half not in Enclosure("0.49", "0.5")
    assert half not in Enclosure("0.5")
