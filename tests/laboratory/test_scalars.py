"""The numbers that a user's function gets, against NumPy's own and against definitions."""

import math
import operator
import random
from fractions import Fraction

import numpy as np
import pytest
from gmpy2 import mpq

from exactqn.laboratory.number_format import NumberFormat
from exactqn.laboratory.scalars.arrays import Array, NumPyScalars
from tests.laboratory.test_precision import FORMATS, OPERATIONS, random_floats


def scalars(name="double", bits=None, **rounding):
    return NumPyScalars(NumberFormat.of(name, bits, **rounding).arithmetic())


def ours(values, arithmetic):
    entries = [arithmetic.take(float(x)) for x in values.flat]
    return Array.of(np.array(entries).reshape(values.shape), arithmetic)


def doubles(values):
    return np.vectorize(lambda x: float(getattr(x, "point", x)))(np.asarray(values)).tolist()


@pytest.mark.parametrize(("name", "kind"), FORMATS)
def test_operations_equal_the_hardware_with_ints_and_floats_on_either_side(name, kind):
    arithmetic, values = scalars(name), [np.dtype(kind).type(x) for x in random_floats(kind, 25)]
    others = [0, 3, 2049, 0.1, -0.0, math.inf, *([math.factorial(25)] if name == "double" else [])]
    numbers = [arithmetic.take(float(x)) for x in values]
    with np.errstate(all="ignore"):
        for operation in OPERATIONS:
            for x, own in zip(values, numbers, strict=True):
                for y, other in zip(values + others, numbers + others, strict=True):
                    y = float(y) if isinstance(y, int) else y
                    assert float(operation(own, other).point).hex() == float(operation(x, y)).hex()
                    assert float(operation(other, own).point).hex() == float(operation(y, x)).hex()
    assert not arithmetic.escapes


def in_place(a):
    b = a.copy()
    b += 1
    b[0] *= a[1]
    np.divide(b, a, out=b, where=a > 0.5)
    return b


SAME_BITS = [
    np.sum, np.mean, np.prod, np.cumsum, np.sqrt, np.max, np.argmax, np.sort, np.sign, in_place,
    lambda a: a.sum(axis=0), lambda a: a.sum(axis=1), lambda a: a.T.sum(axis=0),
    lambda a: a[:, 3].sum(), lambda a: a.sum(-1, keepdims=True), lambda a: a[:, :1].sum(0),
    lambda a: np.where(a > 0.5, a, 0.0), lambda a: np.maximum(a, 0.3), lambda a: np.floor(7 * a),
    lambda a: np.isfinite(1 / (a - a[0, 0])), lambda a: np.nan_to_num((a - a) / (a - a)),
    lambda a: np.isclose(a, a[0, 0]), lambda a: np.isnan(a[0, 0]), lambda a: np.outer(a[0], a[1]),
    lambda a: np.int64(3) / a[0, 0] - np.float64(0.1), lambda a: np.arange(3) * a[0, 0],
    lambda a: np.concatenate([a[0], [0.0]]) / 3, lambda a: np.sum(a[0, 0]), lambda a: a * (a < 0.5),
    lambda a: [round(9 * a[0, 0]), int(-9 * a[0, 0]), math.ceil(a[0, 0]), round(a[0, 0], 2)],
    lambda a: np.clip(a, 0.2, 0.8), lambda a: np.append(a[0], a[1, 1]), lambda a: -abs(a[0, 0]),
]  # fmt: skip
SAME_VALUES = [
    np.exp, np.log, np.log1p, np.expm1, np.log10, np.linalg.norm, np.std,
    lambda a: a @ a.T, lambda a: np.dot(a[0], a[1]), lambda a: np.einsum("ij,ij->i", a, a),
    lambda a: a**a + 2**a + a**-3, lambda a: np.exp(np.zeros_like(a)), lambda a: a[0, 0] % 0.01,
    lambda a: np.logaddexp(a, -np.inf), lambda a: np.logaddexp.reduce(a[0]),
    lambda a: np.linalg.solve(a[:4, :4], a[:4, 5]), lambda a: np.linalg.inv(a[:4, :4]),
    lambda a: np.linalg.det(a[:5, :5]), lambda a: np.linalg.matrix_power(a[:3, :3], 4),
    lambda a: np.linalg.det(np.array([[a[0, 0], 1], [2, a[1, 1]]], like=a)),
    lambda a: np.polyval(a[0, :5], a[1, 1]), lambda a: np.exp(a[0, 0]),
]  # fmt: skip
VALUES = np.random.default_rng(1).random((11, 21))


@pytest.mark.parametrize("function", SAME_BITS)
def test_numpy_gives_the_bits_of_doubles(function):
    arithmetic = scalars()
    with np.errstate(all="ignore"):
        assert doubles(function(ours(VALUES, arithmetic))) == doubles(function(VALUES))
    assert not arithmetic.escapes


@pytest.mark.parametrize("name", ["double", "arb"])
@pytest.mark.parametrize("function", SAME_VALUES)
def test_numpy_gives_the_values_of_doubles(function, name):
    with scalars(name, 53).running() as arithmetic:
        found = doubles(function(ours(VALUES, arithmetic)))
    np.testing.assert_allclose(found, function(VALUES), rtol=1e-11)
    assert not arithmetic.escapes


def neighbours(x, bits, least):
    """Return the floats below and above a fraction, where 2^least is the least subnormal."""
    power = abs(x.numerator).bit_length() - x.denominator.bit_length()
    power += abs(x) >= Fraction(2) ** power
    unit = Fraction(2) ** max(power - bits, least)
    return math.floor(x / unit) * unit, math.ceil(x / unit) * unit


@pytest.mark.parametrize(
    ("name", "bits", "least"),
    [("bfloat16", 8, -133), ("half", 11, -24), ("quadruple", 113, -16494)],
)
def test_each_rounding_by_its_definition(name, bits, least):
    generator = random.Random(3)
    for way in ("nearest", "up", "down", "toward-zero", "stochastic"):
        arithmetic = scalars(name, rounding=way)
        for power in [0, least + 2, least + bits] * 20:
            a = generator.choice([-1, 1]) * generator.randint(1, 255) * Fraction(2) ** power
            b = generator.randint(3, 255)
            below, above = neighbours(a / b, bits, least)
            gaps = {below: a / b - below, above: above - a / b}
            allowed = {
                "nearest": [x for x in gaps if gaps[x] == min(gaps.values())],
                "up": [above],
                "down": [below],
                "toward-zero": [min(gaps, key=abs)],
                "stochastic": gaps,
            }[way]
            assert mpq((arithmetic.take(a) / b).point) in list(allowed)


@pytest.mark.parametrize("way", ["nearest", "stochastic"])
@pytest.mark.parametrize(("name", "most"), [("bfloat16", 127), ("quadruple", 16383)])
def test_the_first_power_that_overflows(name, most, way):
    arithmetic = scalars(name, rounding=way)
    largest = arithmetic.take(2) ** most
    assert (largest == 2**most, arithmetic.context.overflow) == (True, False)
    assert (largest * 2 == math.inf, arithmetic.context.overflow) == (True, True)


def test_stochastic_rounding_has_no_bias_and_follows_its_seed():
    def sums(seed):
        one = scalars("half", rounding="stochastic", seed=seed).take(1)
        return [(one + 2**-12).point for _ in range(4000)]

    assert sums(1) == sums(1) != sums(2)
    # A quarter of the way to the next float; the standard deviation is 27.
    assert abs(sum(x > 1 for x in sums(1)) - 1000) < 100


def test_comparisons_are_exact():
    tenth = scalars("single").take(0.1)
    for compare in (operator.lt, operator.le, operator.eq, operator.ne, operator.gt, operator.ge):
        for other in (0.1, float(np.float32(0.1)), 0, math.nan, Fraction(1, 10)):
            assert compare(tenth, other) == compare(float(np.float32(0.1)), other)


def rescaled(a):
    fractions, powers = np.frexp(a * 1e-310)
    return [fractions, powers, np.ldexp(fractions, powers + 1100), np.ldexp(a, -1060)]


def without_nan_in_place(a):
    b = (a - a) / (a > 0.5)
    np.nan_to_num(b, copy=False, nan=2)
    return b


@pytest.mark.parametrize(
    "function",
    [
        rescaled,
        without_nan_in_place,
        lambda a: np.frexp(a[0, 0]),
        lambda a: np.round(a, 3),
        lambda a: [3 // a[0, 0], 1 // (0 * a[0, 0] + 0.1), divmod(7 * a[0, 0], 1)[0]],
        lambda a: [(7 * a[0, 0]) % 1, 1 % (0 * a[0, 0] + 0.375), a[0, 0] % math.inf],
        lambda a: np.nan_to_num((a - 0.5) / (a - a)),
        lambda a: np.nan_to_num((a - 0.5) / (a - a), posinf=0, neginf=-1),
    ],
)
def test_scaling_remainders_and_stand_ins_give_the_bits_of_doubles(function):
    with scalars().running() as arithmetic, np.errstate(all="ignore"):
        found = doubles(function(ours(VALUES, arithmetic)))
        assert not arithmetic.escapes
        expected = np.asarray(function(VALUES), float).tolist()
    assert found == expected
