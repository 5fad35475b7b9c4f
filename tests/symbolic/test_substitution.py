"""A symbol behaves as a number: in a formula, in a limit and in a refusal."""

import re
from fractions import Fraction as F
from itertools import product

import pytest
import sympy

import exactqn as qn
from exactqn.report.formulas import has_fraction
from tests.key_cases import are_equal, keyed_case
from tests.network_cases import route
from tests.symbolic_cases import (
    MEASURES,
    at,
    entries,
    exactly,
    holds,
    usual_conditions,
    with_expressions,
    with_symbols,
)

SEEDS = range(16)
both_spellings = pytest.mark.parametrize("spelt", [with_symbols, with_expressions])
LIMITS = ("throughput", "response_time", "queue_length", "utilization")


def with_jobs(keys, **populations):
    classes = keys["classes"]
    changed = {name: classes[name] | {"population": jobs} for name, jobs in populations.items()}
    return keys | {"classes": classes | changed}


def assert_agrees(result, values, solution, measures=MEASURES):
    assert holds(usual_conditions(result), values)
    assert "station_throughput" not in measures or holds(result.measure_conditions, values)
    assert are_equal(at(result.G, values), solution.G)
    for name in measures:
        for ours, theirs in zip(entries(result, name), entries(solution, name), strict=True):
            if ours is None and name == "utilization":
                assert any(station.heffes for station in result.network.stations)
            else:
                assert are_equal(ours if ours is None else at(ours, values), theirs), name


def solved_or_refused_alike(keys, seed, spelt):
    try:
        return qn.solve(qn.Network(**keys))
    except qn.InputError as refusal:
        cause = str(refusal).split("(")[0]
    with pytest.raises(qn.InputError, match=re.escape(cause)):
        qn.formula(spelt(keys, seed)[0])
    return None


@pytest.mark.parametrize("seed", SEEDS)
@both_spellings
def test_symbolic_times_and_rates(seed, spelt):
    keys = keyed_case(seed, ("c", "cc", "o", "oo", "co") if seed % 2 else ("c", "cc"), seed % 2)
    if solution := solved_or_refused_alike(keys, seed, spelt):
        network, values = spelt(keys, seed)
        assert_agrees(qn.formula(network), values, solution)


def assert_agrees_from_the_start(result, values, keys, **others):
    """At the least population N of class a that the conditions of the measures allow."""
    values = values | {"M": others.get("c", 0)}
    jobs = next(n for n in range(99) if holds(result.measure_conditions, values | {"N": n}))
    solution = qn.solve(qn.Network(**with_jobs(keys, a=jobs, **others)))
    assert_agrees(result, values | {"N": jobs}, solution)


@pytest.mark.parametrize("seed", [*SEEDS[:6], 44, 46])
@both_spellings
def test_a_symbolic_population(seed, spelt):
    keys = keyed_case(seed, ("c", "c", "cc"), settles=True)
    if solved_or_refused_alike(keys, seed, spelt):
        network, values = spelt(keys, seed, {"a": "N"})
        if not holds((result := qn.formula(network)).conditions, values | {"N": 99}):
            result = qn.formula(qn.Network(**with_jobs(keys, a="N")))  # Symbols tie by chance.
        assert_agrees_from_the_start(result, values, keys)


@pytest.mark.parametrize("seed", SEEDS[:2])
@both_spellings
def test_two_symbolic_populations(seed, spelt):
    keys = keyed_case(seed, ("cc",), settles=True)
    for station in keys["stations"].values():
        station.pop("class_rates", None)
    if solved_or_refused_alike(keys, seed, spelt):
        network, values = spelt(keys, seed, {"a": "N", "c": "M"})
        assert_agrees_from_the_start(qn.formula(network), values, keys, c=1)


@pytest.mark.parametrize("seed", SEEDS[:4])
@both_spellings
def test_the_generating_function(seed, spelt):
    keys = keyed_case(seed, ("c",), settles=True)
    if solution := solved_or_refused_alike(keys, seed, spelt):
        network, values = spelt(keys, seed)
        result = qn.formula(network, "generating_function")
        jobs = sum(table.get("population", 0) for table in keys["classes"].values())
        (z,) = result.variables
        derivative = at(result.generating_function, values).diff(z, jobs)
        assert are_equal(derivative.subs(z, 0) / sympy.factorial(jobs), solution.G)


@pytest.mark.parametrize("seed", SEEDS)
@both_spellings
def test_limits_are_those_of_large_populations(seed, spelt):
    """A measure grows like N or is c + O(1/√N), so what a doubling moves bounds what is left."""
    keys = keyed_case(seed, ("c", "c", "cc"), settles=True)
    if not solved_or_refused_alike(keys, seed, spelt):
        return
    network, values = spelt(keys, seed, {"a": "N"})
    cases = qn.formula(network, "asymptotics").asymptotics
    if not (cases := [case for case in cases if holds(case.conditions, values)]):
        # Different symbols tie by chance. As numbers they make one pole.
        cases = qn.formula(qn.Network(**with_jobs(keys, a="N")), "asymptotics").asymptotics
    (case,) = cases
    near, far = (qn.solve(qn.Network(**with_jobs(keys, a=jobs))) for jobs in (200, 400))
    for name in LIMITS:
        for limit, *means in zip(*(entries(x, name) for x in (case, near, far)), strict=True):
            first, second = (float(mean) for mean in means)
            if limit == sympy.oo:
                assert second > 1.3 * first, name
            elif limit is not None:
                error = abs(second - float(at(limit, values)))
                assert error <= 3 * abs(second - first) + 1e-12, name


@pytest.mark.parametrize("ties", [2, 3, 25])
def test_tied_bottlenecks_beside_a_faster_station(ties):
    (case,) = qn.formula(qn.closed([3] * ties + [1], ["N"])).asymptotics
    assert case.throughput[0] == exactly(F(1, 3))
    assert entries(case, "utilization") == [1] * ties + [exactly(F(1, 3))]
    assert entries(case, "queue_length") == [sympy.oo] * ties + [exactly(F(1, 2))]


def test_a_symbolic_demand_keeps_the_visits_of_its_routes():
    routes = [route("x", "x", F(2, 3)), route("x", "y", F(1, 3)), route("y", "x")]
    stations = {"x": {"demand": 2}, "y": {"demand": "D"}}
    result = qn.formula(qn.Network({"a": {"population": 1}}, stations, routes))
    assert at(result.throughput["y", "a"], {"D": 5}) == exactly(F(1, 21))


def test_an_fcfs_station_must_be_product_form_in_every_mix_of_arrivals():
    """A passage of a has two visits to y or none, so one on average only at equal rates."""
    routes = [route("source", "y", 1, "a"), route("y", "y", F(1, 2), "a")]
    routes += [route("y", "sink", F(1, 2), "a"), route("x", "sink", 1, "a")]
    routes += [route("source", "y", 1, "b"), route("y", "x", 1, "b", "a")]
    stations = {"x": {"service": 1}, "y": {"demand": 1, "discipline": "fcfs"}}

    def network(*rates):
        classes = {name: {"arrival_rate": x} for name, x in zip("ab", rates, strict=True)}
        return qn.Network(classes, stations, routes)

    alike = qn.formula(network("x", "x")).G
    assert at(alike, {"x": F(1, 9)}) == exactly(qn.solve(network("1/9", "1/9")).G)
    for rates in (("1/9", "1/8"), ("x", "y"), ("x", 1)):
        with pytest.raises(qn.InputError, match="not product-form"):
            qn.formula(network(*rates))


def test_one_symbolic_demand_in_unequal_visits_is_not_fcfs():
    routes = [route("x", "y", 1, "a"), route("y", "x")]
    routes += [route("x", "x", F(1, 2), "b"), route("x", "y", F(1, 2), "b")]
    stations = {"x": {"demand": 1}, "y": {"demand": "D", "discipline": "fcfs"}}
    with pytest.raises(qn.InputError, match=r"D for 'a', 2\*D for 'b'"):
        qn.Network({name: {"population": 1} for name in "ab"}, stations, routes)


def _open(stations, routes=None, **job):
    return {
        "classes": {"a": {"arrival_rate": "1/9", **job}},
        "stations": stations,
        "routes": routes,
    }


def _closed(stations, routes=None, jobs=2, **job):
    return {"classes": {"a": {"population": jobs, **job}}, "stations": stations, "routes": routes}


_THREE = {"x": {"service": 1}, "y": {"service": 2}, "z": {"service_rate": 3}}
_BRANCH = [route("x", "y", "p"), route("x", "z", "1 - p"), route("z", "x")]
_STAY = [route("y", "y", "q"), route("y", "x", "1 - q")]
_FEEDBACK = [route("source", "x"), route("x", "y", "p"), route("x", "sink", "1 - p"), *_STAY]
_TWO = {name: _THREE[name] for name in "xy"}
EDGES = {
    "branch": _closed(_THREE, _BRANCH + _STAY),
    "branch to the reference": _closed(_THREE, _BRANCH + _STAY, reference="y"),
    "branch to a demand": _closed(_THREE | {"y": {"demand": 2}}, _BRANCH + _STAY),
    "branch and N": _closed(_THREE, _BRANCH + _STAY, "N"),
    "feedback": _open(_TWO, _FEEDBACK),
    "closed matrix": _closed(_THREE) | {"routing": [[0, "p", "1-p"], ["1-q", "q", 0], [1, 0, 0]]},
    "open matrix": _open(_TWO, entry={"x": "q", "y": "1-q"}) | {"routing": [["p", "q"], ["p", 0]]},
    "times": _closed({"x": {"demand": "(p - q)/(1 - p)"}, "y": {"demand": "q/p"}}, think="1-q"),
    "service rate": _open({"x": {"service_rate": "p - q"}}),
    "visits": _closed({"x": {"service": 1, "visits": "p"}, "y": {"demand": "q"}}, reference="x"),
    "reference": _closed({"x": {"demand": 1}, "y": {"demand": "q"}}, reference="y"),
    "rates": _closed({"x": {"demand": 1, "rates": ["p", "q"], "servers": 2}}, jobs=3, think=1),
    "rates and N": _closed({"x": {"demand": 1, "rates": ["p", "q"]}, "y": {"demand": 1}}, jobs="N"),
    "copies and N": _closed({"x": {"demand": 1, "copies": "p"}, "y": {"demand": "q"}}, jobs="N"),
    "open copies": _open({"x": {"demand": "q", "copies": "2 - p"}}),
    "copies of servers": _open({"x": {"demand": "q", "copies": "N", "servers": 2}}),
    "balking": _open({"x": {"demand": 5}}, arrival_factors=["p", 1, "q"]),
    "M/M/c/K": _open({"x": {"service_rate": "p", "servers": "N"}}, capacity=4),
    "fewer jobs": _closed({"x": {"demand": "p"}, "y": {"demand": 1}}, jobs="2*N - 3"),
}


def substituted(value, values):
    """The keys with numbers for the symbols, by SymPy's parser."""
    if isinstance(value, dict):
        return {key: substituted(entry, values) for key, entry in value.items()}
    if isinstance(value, list):
        return [substituted(entry, values) for entry in value]
    if isinstance(value, str) and values.keys() & set(value):
        return sympy.sympify(value, {name: exactly(x) for name, x in values.items()})
    return value


@pytest.mark.parametrize("title", EDGES)
def test_the_conditions_are_complete_up_to_their_edges(title):
    result = qn.formula(qn.Network(**EDGES[title]))
    function, names, valid = result.to_function("utilization"), result.network.symbols, 0
    for point in product(*([0, 1, 2, 5] if x == "N" else [0, F(1, 2), 1, 2] for x in names)):
        values = dict(zip(names, point, strict=True))
        if not holds(usual_conditions(result), values):
            assert all(x != x for x in function(*point).flat)
            continue
        valid += 1
        solution = qn.solve(qn.Network(**substituted(EDGES[title], values)))
        is_skipped = not holds(result.measure_conditions, values)
        assert is_skipped == any(station.demand == (0,) for station in solution.network.stations)
        measures = set(MEASURES) - ({"station_throughput"} if is_skipped else set())
        assert_agrees(result, values, solution, measures)
        assert are_equal(result.to_function(exact=True)(*point), solution.G)
        expected = list(map(float, entries(solution, "utilization")))
        assert list(function(*point).flat) == pytest.approx(expected, rel=1e-11)
    assert valid


def test_a_probability_may_be_0_or_1_unless_jobs_get_stuck():
    def conditions(title):
        return set(map(str, qn.formula(qn.Network(**EDGES[title])).conditions))

    assert conditions("branch") == {"p >= 0", "p <= 1", "q >= 0", "q < 1"}
    assert conditions("branch to the reference") == {"p > 0", "p <= 1", "q >= 0", "q <= 1"}


def test_a_condition_that_always_holds_is_left_out():
    (case,) = qn.formula(qn.closed(["1/mu"], "N")).asymptotics
    assert case.conditions == (sympy.Symbol("mu") > 0,)


@pytest.mark.parametrize("form", ["states", "residues", "elimination", "finite-difference"])
def test_expressions_in_every_form_of_two_populations(form):
    stations = {"x": {"demand": ["1/q", "1 - p"]}, "y": {"demand": ["p", 1], "copies": "2*q"}}
    stations["z"] = {"demand": [1, 0], "rates": ["q", "p"], "copies": 2}
    keys = {"classes": {"a": {"population": "N + 1"}, "c": {"population": "M"}}}
    keys["stations"], values = stations, {"p": F(1, 3), "q": F(3, 4), "N": 1, "M": 1}
    result = qn.formula(qn.Network(**keys), "G", form=form)
    assert holds(result.conditions, values)
    assert at(result.G, values) == exactly(qn.solve(qn.Network(**substituted(keys, values))).G)


def test_the_integral_takes_symbolic_rates_and_copies():
    stations = {"x": {"demand": "1/q", "copies": "M"}, "y": {"demand": 1, "rates": ["p", "q"]}}
    keys, values = _closed(stations, jobs="N"), {"p": F(1, 3), "q": 2, "N": 3, "M": 2}
    integral = at(qn.formula(qn.Network(**keys), "integral").integral, values).doit()
    assert integral == exactly(qn.solve(qn.Network(**substituted(keys, values))).G)


@pytest.mark.parametrize("demands", [["a", "b", "c"], ["1/a", "1/b"], ["a", "b", "2*b", 1]])
def test_the_measures_of_a_few_queues_are_single_fractions(demands):
    result = qn.formula(qn.closed(demands, "N"))
    for value in (*result.throughput, *entries(result, "queue_length")):
        assert not any(has_fraction(part) for part in value.atoms(sympy.Add))
