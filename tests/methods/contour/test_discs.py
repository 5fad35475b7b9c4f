"""Products of tables of discs hold the products of any points in them."""

import random

import numpy as np
import pytest
from flint import acb, arb

from exactqn.methods.contour.node_format import FORMATS
from exactqn.methods.contour.sparse import discs
from exactqn.methods.contour.sparse.discs import BallDiscs, Discs, FloatDiscs
from exactqn.numbers.balls import working_precision
from tests.methods.contour.cases import SINGLE, exact_complex

ARITHMETICS = [*map(FloatDiscs, (SINGLE, *FORMATS)), BallDiscs(30)]


def as_balls(table):
    exact = acb if table.centres.dtype == object else exact_complex
    balls = np.fromiter(map(exact, table.centres.flat), object).reshape(table.centres.shape)
    return np.asarray(balls * arb(2) ** table.exponent)


def holds(table, truth):
    radii = (arb(radius) * arb(2) ** table.exponent for radius in table.radii.flat)
    pairs = zip(as_balls(table).flat, np.ravel(truth), radii, strict=True)
    return all(abs(centre - value) <= radius for centre, value, radius in pairs)


def table_of(arithmetic, axes, values, radius=0.0):
    centres = arithmetic.zeros(np.shape(values))
    centres += np.asarray(values).astype(centres.dtype)
    return Discs(axes, centres, np.full(centres.shape, radius))


def product_holds(arithmetic, seed, radius, size=1.0):
    """The points lie on the rims. With positive entries, every term of the radius is attained."""
    rng = np.random.default_rng(seed)
    lengths = [2, 3, random.Random(seed).choice([1, 5, 300]), 2]
    tables, points = [], []
    with working_precision(400), np.errstate(all="ignore"):
        for axes in (2, 0, 1), (0, 3, 2):
            shape = [lengths[axis] for axis in axes]
            values = size * rng.uniform(0.5, 1, shape) * np.exp(6j * (seed % 2) * rng.random(shape))
            tables.append(table_of(arithmetic, axes, values, radius))
            points.append(as_balls(tables[-1]) + radius)
        product = arithmetic.product(*tables, kept={0, 1, 3})
        truth = points[0].transpose(1, 2, 0) @ points[1].transpose(0, 2, 1)
        return holds(product, truth.transpose([(0, 1, 3).index(axis) for axis in product.axes]))


@pytest.mark.parametrize("arithmetic", ARITHMETICS)
@pytest.mark.parametrize(("radius", "size"), [(0.0, 1), (0.25, 1), (0.0, 1e-25), (1e-9, 4000)])
def test_a_product_holds_the_truth(arithmetic, radius, size):
    assert all(product_holds(arithmetic, seed, radius, size) for seed in range(6))


def test_the_check_fails_without_the_rounding(monkeypatch):
    monkeypatch.setattr(discs, "roundings_of_sum", lambda terms: 0)
    assert not product_holds(FloatDiscs(SINGLE), 0, 0.0)


def radii_hold(arithmetic, terms):
    """With centres of 0 the radius is attained, and only its own rounding can fall short."""
    radii = np.random.default_rng(terms).uniform(0.5, 1, (2, 20, terms))
    left, right = (Discs((0, 1), arithmetic.zeros(each.shape), each) for each in radii)
    with working_precision(400):
        points = np.frompyfunc(arb, 1, 1)(radii)
        return holds(arithmetic.product(left, right, kept={0}), points.prod(axis=0).sum(axis=1))


@pytest.mark.parametrize("terms", [1, 300])
def test_the_check_fails_without_the_rounding_of_the_radii(monkeypatch, terms):
    assert all(radii_hold(arithmetic, terms) for arithmetic in ARITHMETICS)
    monkeypatch.setattr(discs, "_rounded_up_by", lambda terms: 1)
    assert not radii_hold(FloatDiscs(FORMATS[0]), terms)


def test_a_box_far_below_a_radius_is_not_rounded_away():
    with working_precision(400):
        centre = np.array([acb(arb(1, 2.0**-70))])
        table = BallDiscs(100).table((0,), centre, np.ones(1))
        assert holds(table, [2 + arb(2) ** -70])


def test_the_check_fails_without_the_floor(monkeypatch):
    monkeypatch.setattr(discs, "_LEVEL_BITS", 1000)
    arithmetic = FloatDiscs(SINGLE)
    arithmetic.floor = 0
    assert not product_holds(arithmetic, 0, 0.0, size=1e-25)


@pytest.mark.parametrize("arithmetic", ARITHMETICS)
def test_a_long_product_stays_in_range(arithmetic):
    factor = product = table_of(arithmetic, (), 2.0**-10)
    for _ in range(1999):
        product = arithmetic.product(product, factor, ())
    with working_precision(64):
        (value,) = arithmetic.real_parts(product)
        assert value.contains(arb(2) ** -20000)
        assert value.rel_accuracy_bits() > 8


@pytest.mark.parametrize(("centre", "radius"), [(np.nan, 0.0), (np.inf, 0.0), (1, np.inf)])
def test_what_is_not_finite_proves_nothing(centre, radius):
    arithmetic = FloatDiscs(FORMATS[0])
    with working_precision(64), np.errstate(all="ignore"):
        left = table_of(arithmetic, (0,), [centre, 1], radius)
        product = arithmetic.product(left, table_of(arithmetic, (0,), [1, 1]), ())
        assert not arithmetic.real_parts(product)[0].is_finite()
