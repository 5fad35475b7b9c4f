"""Every bound against the exact value, on seeded random models."""

import random
from collections import Counter
from fractions import Fraction

from gmpy2 import mpq
from hypothesis import given, settings

import exactqn as qn
from tests.bounding.examples import one_class
from tests.oracles import direct_sum
from tests.oracles import one_class as oracle
from tests.strategies import closed_cases
from tests.support import network_of

PALETTES = [[1, 2], [0, 1, 2, 3, 4, 6], ["1/10", "1/20", "1/25"], range(1, 100), [1, 1000, 999]]
FACTORS = [mpq(1, 2), 1, 1, mpq(3, 2), 2, 3]
ETHERNET = {"packets": 2, "packet_bits": 3, "bandwidth": 5, "slot": "1/4"}


def random_laws(draw):
    table = draw.choices(FACTORS, k=draw.randint(1, 4))
    return draw.choice(
        [
            *[{"servers": draw.randint(2, 5)}] * 4,
            *[{"rates": sorted(table)}] * 4,
            *[{"heffes": draw.choice([0, "1/2", 1, 2])}] * 3,
            {"discipline": "delay"},
            {"class_rates": {"jobs": sorted(table)}},
            {"rates": lambda n: mpq(3 * n, n + 5)},
            draw.choice([{"rates": table}, {"ethernet": ETHERNET}]),
        ]
    )


def random_station(draw, palette, fixed):
    station = {"demand": draw.choice(palette), "copies": draw.choice([1, 1, 1, 2, 3])}
    if fixed or draw.random() < 0.4:
        return station | draw.choice([{}] * 12 + [{"copies": "5/2"}, {"copies": "1/2"}])
    station |= random_laws(draw) | (random_laws(draw) if draw.random() < 0.1 else {})
    if "discipline" in station:
        station.pop("servers", None)
    return station


def random_model(draw):
    palette, fixed = draw.choice(PALETTES), draw.random() < 0.3
    stations = [random_station(draw, palette, fixed) for _ in range(draw.randint(1, 4))]
    think = draw.choice([0, 0, 1, 7, 300]) * mpq(palette[-1]) / 4
    if not any(station["demand"] for station in stations):
        think = 1
    return stations, think, draw.choice([1, 2, 3, draw.randint(1, 12), draw.randint(8, 26)])


def holds(interval, value):
    above = interval.lower is None or interval.lower <= value
    return above and (interval.upper is None or value <= interval.upper)


def test_every_bound_holds_on_thousands_of_models():
    draw, applied, ties = random.Random(6), Counter(), 0
    for _ in range(3000):
        stations, think, N = random_model(draw)
        X = oracle.throughput(stations, think, N)
        result = qn.bounds(one_class(stations, N, think), draw.choice([None, 1, 2]))
        best, ties = result.throughput["best"], ties + (len(result.bottlenecks) > 1)
        for name, interval in result.throughput.items():
            context = name, stations, think, N
            assert holds(interval, X), context
            assert holds(interval, best.lower), context
            assert holds(interval, best.upper), context
            assert (interval.lower is None) == (interval.reason is not None), context
            applied[name] += interval.lower is not None
        assert all(holds(time, N / X - think) for time in result.response_time.values())
        assert all(holds(time, N / X) for time in result.cycle_time.values())
        assert result.throughput[best.lower_from].lower == best.lower
        assert result.throughput[best.upper_from].upper == best.upper
    assert len(applied) == 8
    assert min(applied.values()) > 1000
    assert ties > 200


def test_the_holder_bound_holds_for_every_rate_law():
    draw = random.Random(3)
    for _ in range(300):
        stations, think, N = random_model(draw)
        G = oracle.constants(stations, think, N)[N]
        assert qn.bounds(one_class(stations, N, think)).G >= G, (stations, think, N)


@settings(max_examples=200)
@given(closed_cases(rates=True, class_rates=True, jobs=5))
def test_the_bounds_of_each_class_hold(case):
    G = direct_sum.constant(case)
    result = qn.bounds(network_of(case))
    assert result.G >= G
    for r, (N, bounds) in enumerate(zip(case.population, result.classes.values(), strict=True)):
        fewer = [n - (s == r) for s, n in enumerate(case.population)]
        X = direct_sum.constant(case, fewer) / G if N else Fraction(0)
        assert bounds.throughput.lower <= X <= bounds.throughput.upper
        if N:
            assert bounds.response_time.lower <= N / X - case.think[r] <= bounds.response_time.upper
