import operator
import pickle
from decimal import Decimal
from fractions import Fraction

import flint
import gmpy2
import numpy as np
import pytest
import sympy
from gmpy2 import mpq
from hypothesis import given
from hypothesis import strategies as st

import exactqn as qn
from exactqn.numbers.ratio import Ratio, reduce_together, reduced
from exactqn.numbers.rationals import rational, whole
from exactqn.numbers.symbols import Symbol, rational_or_symbolic


@pytest.mark.parametrize(
    "tenth",
    [
        *["0.1", ".1", "1/10", " 1 / 10 ", "1e-1", "+1.00E-01", "0.5/5", "010/100", 0.1],
        *[Fraction(1, 10), Decimal("0.10"), mpq(1, 10), flint.fmpq(1, 10)],
        *[np.float64(0.1), np.float32(0.1), sympy.Rational(1, 10), sympy.Float("0.1")],
    ],
    ids=repr,
)
def test_every_kind_of_tenth(tenth):
    assert rational(tenth) == Fraction(1, 10)
    assert isinstance(rational(tenth), mpq)


@pytest.mark.parametrize("seven", [7, "7.0", np.uint8(7), flint.fmpz(7), gmpy2.mpz(7), sympy.S(7)])
def test_every_kind_of_count(seven):
    assert whole(seven) == 7


def test_a_fraction_of_a_float_is_the_double_itself():
    assert rational(Fraction(0.1)) == Fraction(3602879701896397, 2**55)


def test_numbers_longer_than_pythons_own_limit():
    assert rational("1" + "0" * 5000) == 10**5000


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        ("1/0", "divides by zero"),
        ("nan", "not a finite number"),
        (float("inf"), "not a finite number"),
        (Decimal("NaN"), "not a finite number"),
        ("1,5", "decimal point"),
        ("1/2/3", "not a number"),
        ("", "not a number"),
        ("__import__('os')", "not a number"),
        (True, "expected a number"),
        (1j, "expected a number"),
        (sympy.sqrt(2), "expected a number"),
    ],
)
def test_what_is_no_number(value, cause):
    with pytest.raises(qn.InputError, match=cause):
        rational_or_symbolic(value)


def test_an_identifier_is_a_symbol():
    assert rational_or_symbolic("lambda") == Symbol("lambda")
    assert rational_or_symbolic(sympy.Symbol("D_1")) == Symbol("D_1")


def test_limits_on_a_number_can_be_changed():
    with pytest.raises(qn.LimitError, match="exponent"):
        rational("1e999999999")
    with qn.limits(exponent=20_000):
        assert rational("1e-15000") == Fraction(1, 10**15000)
    with qn.limits(digits=5), pytest.raises(qn.LimitError, match="digits"):
        rational("123456")
    with pytest.raises(qn.InputError, match="did you mean 'seconds'"), qn.limits(second=1):
        pass


_OPERATIONS = st.sampled_from([operator.add, operator.sub, operator.mul, operator.truediv])
_FRACTIONS = st.fractions(-9, 9, max_denominator=6).filter(bool)


@given(_FRACTIONS, st.lists(st.tuples(_OPERATIONS, _FRACTIONS, st.booleans()), max_size=8))
def test_a_ratio_computes_like_a_fraction(expected, steps):
    ratio = Ratio(6 * expected.numerator, 6 * expected.denominator)
    for operation, operand, unreduced in steps:
        other = Ratio(-2 * operand.numerator, -2 * operand.denominator)
        ratio = operation(ratio, other if unreduced else mpq(operand))
        expected = operation(expected, operand)
    assert ratio.denominator > 0
    assert mpq(ratio.numerator, ratio.denominator) == expected
    assert reduced(pickle.loads(pickle.dumps(ratio))) == expected
    assert not expected or reduced(3 / ratio) == 3 / expected


def test_results_stay_exact_in_sympy():
    throughput = qn.solve(qn.closed([1, 2], 1)).throughput[0]
    assert sympy.sympify(throughput) is sympy.Rational(1, 3)
    assert sympy.Symbol("x") * throughput == sympy.Symbol("x") / 3


@given(st.lists(st.tuples(st.integers(-50, 50), st.sampled_from([1, 3**900, 6**1300])), min_size=3))
def test_ratios_reduced_together_are_in_lowest_terms(factors):
    denominator = 35 * 6**1300
    ratios = [Ratio(a * b, denominator) for a, b in factors]
    reduce_together(ratio * 2 for ratio in ratios)
    for ratio in ratios:
        expected = Fraction(int(ratio.numerator), denominator)
        assert ratio.as_integer_ratio() == expected.as_integer_ratio()
        assert ratio.reduced().as_integer_ratio() == expected.as_integer_ratio()
