"""The bound where it is nearly reached: in short and narrow formats, and with poor scalings.

Each of its terms is shown to be needed: the same check fails once that term is left out.
"""

import random
from collections import Counter
from contextlib import nullcontext, suppress
from math import prod

import gmpy2
import numpy as np
import pytest
from flint import arb
from gmpy2 import fac, mpq

from exactqn.methods.observed_copy import possible_jobs
from exactqn.methods.rounded_convolution import error_bounds, measures
from exactqn.methods.rounded_convolution.array_format import ArrayFormat, Unproven
from exactqn.methods.rounded_convolution.escalation import kernels_for
from exactqn.methods.rounded_convolution.float_series import FloatSeries, SeriesProducts
from exactqn.methods.rounded_convolution.level_layout import Corner, Levels
from exactqn.methods.rounded_convolution.occupancy import ObservedCopy
from exactqn.methods.rounded_convolution.poles import Poles
from exactqn.methods.rounded_convolution.scaled_model import ScaledModel, scalings
from exactqn.model.closed_model import ClosedModel
from exactqn.numbers.balls import ball
from exactqn.numbers.enclosure import Enclosure
from exactqn.series.split_model import SplitModel
from tests.methods.rounded_convolution.awkward import awkward, closed, holds, pairs_of_means, seeds
from tests.oracles.joint_weights import Truth

# MPFR has no subnormal numbers, so it also stands for hardware that flushes them.
SHORT, NARROW = ArrayFormat.mpfr(14, least=-2000), ArrayFormat.mpfr(80, least=-40)
FORMATS = [ArrayFormat.native(np.float32), ArrayFormat.native(np.float16), SHORT, NARROW]
FORMATS += [ArrayFormat.mpfr(16, least=-28), ArrayFormat.native(np.float64)]


def scaled_model(split, x, form):
    levels = Levels(split.population)
    loops = kernels_for(levels.classes, False)
    return ScaledModel(split, x, form, levels, loops, lambda count: None, nullcontext)


def enclosed_pairs(seed, form):
    """Yield the enclosures of single attempts beside the truth, often with a poor scaling."""
    rng, case = random.Random(seed), awkward(seed, extreme=seed % 4 == 0)
    if not any(case.population):
        return
    split, truth = SplitModel.of(closed(case)), Truth(case)
    spoilt = rng.choice([[1], [1, mpq(1, 2), mpq(9, 8)], [1, mpq(1, 30), mpq(1, 1000)]])
    x = [scaling * rng.choice(spoilt) for scaling in scalings(split)]
    with form.active(), suppress(Unproven):
        for means in measures.means(scaled_model(split, x, form), [0], 1, waiting=True).values():
            yield from pairs_of_means(means, truth)
    for station in split.stations[:2]:
        r = rng.choice([None, split.classes[0]])
        observed = ObservedCopy.of(split, station.queue, r)
        fewest, most = sorted(rng.choices(possible_jobs(split.model, station.queue, r), k=2))
        with form.active(), suppress(Unproven):
            scaled = scaled_model(split, x, form)
            weights = observed.weights(scaled, fewest, most)
            exact = truth.occupancy(station.queue, r)[fewest : most + 1]
            for weight, p in zip(weights, exact, strict=True):
                yield Enclosure.of(weight / scaled.power()), p * truth.constant


def test_awkward_models_in_poor_formats():
    checked = Counter()
    for seed in seeds(120, 3000):
        form = FORMATS[seed // 4 % len(FORMATS)]
        for pair in list(enclosed_pairs(seed, form)):
            assert holds(*pair), (seed, form)
            checked[form] += isinstance(pair[0], Enclosure) and pair[0].has_digits(1)
    assert all(checked[form] > 20 for form in FORMATS if form.dtype is not np.float16), checked


@pytest.mark.parametrize(("term", "form"), [("roundings", SHORT), ("underflow", NARROW)])
def test_those_models_fail_without_either_kind_of_error(monkeypatch, term, form):
    def start(self, form, error, scale, start=error_bounds.Encloser.__init__):
        start(self, form, without(error, term), scale)

    monkeypatch.setattr(error_bounds.Encloser, "__init__", start)
    assert not all(holds(*pair) for seed in range(99) for pair in list(enclosed_pairs(seed, form)))


def without(error, term):
    return error._replace(**{term: 0 if term == "roundings" else arb(0)})


# Each stage runs alone on exact input, and returns a series with its exact coefficients. The
# input is of an ordinary size, or else `small`: a few times the least normal number.
JOBS = 200


def one_class(form, small):
    scaled = scaled_model(SplitModel.of(ClosedModel.of([[1]], [JOBS])), [mpq(1, 2)], form)
    entry = (61, form.least) if small else (16001, -22)
    values = np.array([form.number(0, 0), *[form.number(*entry)] * (JOBS + 1)])
    series = FloatSeries(values, JOBS, arb(1), error_bounds.of_exact_values())
    return SeriesProducts(scaled, Corner(scaled.levels, JOBS)), series, mpq(values[1])


def conversion(form, small):
    exact = [mpq(1, 2**41 if small else 7)] * JOBS + [mpq(1)]
    return one_class(form, small)[0].table(list(map(ball, exact))), exact


def horner(form, small):
    products, series, entry = one_class(form, small)
    result = products.times_polynomial(series, [mpq(1)], [arb(1)] * 150)
    return result, [entry * min(n + 1, 150) for n in range(JOBS + 1)]


def pole(form, small):
    (products, series, entry), load = one_class(form, small), mpq(995, 1000)
    result = products.times_polynomial(series, [load], [arb(1)], poles=1)
    return result, [entry * (1 - load ** (n + 1)) / (1 - load) for n in range(JOBS + 1)]


def products(form, small):
    algebra, series, entry = one_class(form, small)
    return algebra.product(series, series), [entry**2 * (n + 1) for n in range(JOBS + 1)]


def recursion(form, small):
    copies, jobs = (4096, 6) if small else (3, 40)
    loads = [mpq(1, 3000), mpq(1, 2**39)] if small else [mpq(2, 3), mpq(1, 7)]
    split = SplitModel.of(ClosedModel.of([loads], [jobs, 1], copies=[copies]))
    scaled, kept = scaled_model(split, [mpq(1)] * 2, form), [form.number(0, 0)]
    poles = Poles(scaled, split.stations)
    error = poles.run(range(jobs + 1), slice(1), lambda level, rows: kept.extend(rows[0]))
    exact = [
        prod(range(copies, copies + n + more)) * loads[0] ** n / fac(n) * loads[1] ** more
        for n, more in sorted(np.ndindex(jobs + 1, 2), key=lambda n: (sum(n), n[1]))[:-1]
    ]
    return FloatSeries(np.array(kept), jobs, poles.scale, error), exact


def stage_holds(stage, term, rounding):
    form = SHORT if term == "roundings" else NARROW
    with form.active():
        gmpy2.get_context().round = rounding  # errors of one sign add up as the bound fears
        series, exact = stage(form, small=term == "underflow")
        encloser = error_bounds.Encloser(form, series.error, series.scale)
        pairs = zip(series.values[1:], exact, strict=True)
        return all(value in Enclosure.of(encloser.ball(computed)) for computed, value in pairs)


@pytest.mark.parametrize("stage", [conversion, horner, pole, products, recursion])
@pytest.mark.parametrize("term", ["roundings", "underflow"])
def test_each_term_of_each_stage_suffices_and_is_needed(monkeypatch, stage, term):
    for rounding in (gmpy2.RoundToNearest, gmpy2.RoundUp, gmpy2.RoundDown):
        assert stage_holds(stage, term, rounding)
    whole = getattr(error_bounds, f"of_{stage.__name__}")
    monkeypatch.setattr(error_bounds, whole.__name__, lambda *given: without(whole(*given), term))
    assert not stage_holds(stage, term, gmpy2.RoundDown)
