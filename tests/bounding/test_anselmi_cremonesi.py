"""The figures of the paper, and the printed formulas that are not true."""

import random
from itertools import pairwise

import pytest
from flint import ctx, fmpq_poly
from gmpy2 import mpq

import exactqn as qn
from exactqn.bounding.throughput.first_root import first_root
from exactqn.numbers.balls import ball
from exactqn.numbers.rationals import to_flint
from tests.bounding.examples import THREE_STATIONS, one_class
from tests.oracles import one_class as oracle


def lower(stations, jobs, name="anselmi-cremonesi", **stopping):
    return qn.bounds(one_class(stations, jobs), **stopping).throughput[name].lower


@pytest.mark.parametrize(
    ("jobs", "bound", "exact"),
    [
        (14, "0.3333", "0.92378"),
        (20, "0.8667", "0.96844"),
        (40, "0.9636", "0.99872"),
        (60, "0.9789", "0.99997"),
    ],
)
def test_the_three_station_example(jobs, bound, exact):
    assert qn.decimal(lower(THREE_STATIONS, jobs, iterations=1), 4) == bound
    assert qn.decimal(oracle.throughput(THREE_STATIONS, 0, jobs), 5) == exact


def test_the_bound_applies_from_q_hat():
    result = qn.bounds(one_class(THREE_STATIONS, 13))
    assert (result.q_hat, result.smallest_population) == (mpq(27, 2), 14)
    assert result.bottlenecks == ("q1",)
    assert result.throughput["anselmi-cremonesi"].lower is None
    assert result.throughput["polynomial"].reason == "too few jobs"


def test_at_q_hat_itself_the_time_has_no_bound():
    result = qn.bounds(qn.closed([3, 2], [2]))
    assert result.q_hat == 2
    assert result.throughput["anselmi-cremonesi"].lower == 0
    assert result.response_time["anselmi-cremonesi"].upper is None


def test_the_printed_threshold_is_too_low():
    def beats_balanced_jobs(N):
        return lower(THREE_STATIONS, N, iterations=1) > N / (mpq(12, 5) + N - 1)

    assert qn.bounds(one_class(THREE_STATIONS, 1)).threshold == mpq(189, 4)  # Printed: 7.875.
    assert [N for N in range(14, 60) if beats_balanced_jobs(N)] == list(range(48, 60))


def test_two_bottlenecks_need_not_beat_balanced_jobs():
    stations = [{"demand": D} for D in ("1/10", "1/10", "1/20", "1/25")]
    assert qn.bounds(one_class(stations, 5)).threshold is None
    for N in (2, 50, 10**6):
        assert lower(stations, N, iterations=1) < lower(stations, N, "balanced-job")


def test_the_time_bound_needs_the_original_population():
    stations = [{"demand": 4, "servers": 4}, {"demand": "1/10"}]
    result = qn.bounds(one_class(stations, 20))
    X, cycle = result.throughput["anselmi-cremonesi"].lower, 20 / oracle.throughput(stations, 0, 20)
    assert 17 / X < cycle <= result.cycle_time["anselmi-cremonesi"].upper == 20 / X


def test_a_limit_that_is_never_reached_gives_no_reduction():
    printed = mpq(5, 12)
    assert oracle.throughput(THREE_STATIONS, 0, 1) == mpq(1, 4) < printed
    assert lower(THREE_STATIONS, 1, "shanthikumar-yao-2") == mpq(1, 4)
    assert 0 < printed - lower(THREE_STATIONS, 10**9, "shanthikumar-yao-2") < 1e-9


def test_the_slowest_rates_shift_the_bottleneck():
    assert 0 < mpq(5, 12) - lower(THREE_STATIONS, 10**9, "shanthikumar-yao-1") < 1e-9


def test_copies_count_as_bottlenecks_and_in_q_hat():
    pool, disk = {"demand": 6, "servers": 3}, {"demand": 1}
    copied = qn.bounds(one_class([pool | {"copies": 2}, disk | {"copies": 3}], 30, 4), 1)
    listed = qn.bounds(one_class([pool] * 2 + [disk] * 3, 30, 4), 1)
    assert (copied.q_hat, copied.smallest_population) == (3 + 2, 4 + 5)
    assert copied.throughput["anselmi-cremonesi"].lower == mpq(21, 2 * 23)
    for name, interval in copied.throughput.items():
        assert (interval.lower or 0) == pytest.approx(listed.throughput[name].lower or 0, rel=1e-15)


def test_rates_need_not_start_at_one():
    scaled = [{"demand": 6, "rates": [2, 4]}, {"demand": 3, "heffes": 1, "rates": [3]}]
    plain = [{"demand": 3, "servers": 2}, {"demand": 1, "heffes": 1}]
    assert qn.bounds(one_class(scaled, 30)).throughput == qn.bounds(one_class(plain, 30)).throughput


def test_iterations_rise_to_the_root():
    stations = [{"demand": 1, "copies": 2}, {"demand": "1/2"}]
    iterates = [lower(stations, 8, iterations=count) for count in range(1, 8)]
    assert iterates[:2] == [mpq(7, 9), 7 / (9 - 2 * mpq(7, 9) ** 8)]
    assert all(a < b for a, b in pairwise(iterates))
    settled = qn.bounds(one_class(stations, 8), iterations=10**12)
    assert settled.iterations < 200
    root = lower(stations, 8, "polynomial")
    assert abs(root - settled.throughput["anselmi-cremonesi"].lower) < 1e-17


def test_a_tolerance_stops_at_the_first_small_gain():
    stations = [{"demand": 1, "copies": 2}, {"demand": "1/2"}]
    done = qn.bounds(one_class(stations, 8), tolerance="1e-4").iterations
    a, b, c = (lower(stations, 8, iterations=done - back) for back in (2, 1, 0))
    assert c / b - 1 <= 1e-4 < b / a - 1


def test_endless_iterations_are_refused():
    with pytest.raises(qn.LimitError, match="Algorithm 1"):
        qn.bounds(qn.closed([1], [5]), iterations=10**12)


def test_the_root_is_the_one_that_flint_isolates():
    draw = random.Random(12)
    for _ in range(60):
        N, b = draw.randint(2, 25), mpq(draw.choice([2, 2, 3, 4, 10]), 2)
        a = N - draw.choice([mpq(1, 10**9), mpq(1, 3), mpq(draw.randint(1, 7 * N - 1), 7)])
        below, above = first_root(a, b, N)
        with ctx.workprec(200):
            roots = fmpq_poly([-to_flint(a)] + [to_flint(b)] * N).complex_roots()
            (root,) = (z.real for z, _ in roots if z.imag == 0 and z.real > 0)
            assert not root < ball(below)
            assert not root > ball(above)
        assert above - below < below / 2**60


@pytest.mark.parametrize("gap", [mpq(0), mpq(1, 10**40), mpq(1, 1000), mpq(20)])
@pytest.mark.parametrize("jobs", [10**3, 10**9, 10**30])
def test_roots_of_high_degree_are_isolated(jobs, gap):
    below, above = first_root(jobs - gap, mpq(1), jobs)
    assert 0 <= above - below < 2**-60
    assert 1 - mpq(2, jobs) - mpq(1, 2**60) <= below <= 1
