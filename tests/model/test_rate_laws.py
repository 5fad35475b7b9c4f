"""A new rate law is one class: from its key in a model file to solutions, bounds and saving."""

import re
from dataclasses import dataclass
from fractions import Fraction
from typing import ClassVar

import pytest
import sympy
from gmpy2 import mpq

import exactqn as qn
from exactqn.model.rates import NAMED_LAWS, RateLaw
from exactqn.numbers.rationals import not_negative, positive
from tests.oracles import direct_sum
from tests.support import ROOT, means_of

MODEL = """
[classes.jobs]
population = 6
think = 2

[stations.cpu]
demand = 3
{law}

[stations.disk]
demand = 1
"""
LAWS = {
    "amdahl = 0.25": lambda n: Fraction(4 * n, n + 3),
    "thrashing = {knee = 2, speed = 0.5}": lambda n: Fraction(1, 1 if n <= 2 else 2),
}


@pytest.fixture(autouse=True)
def new_laws():
    @dataclass(frozen=True)
    class Amdahl(RateLaw):
        serial: mpq
        key = "amdahl"
        parameters: ClassVar = {"serial": not_negative}

        def __call__(self, jobs):
            return jobs / (1 + self.serial * (jobs - 1))

    @dataclass(frozen=True)
    class Thrashing(RateLaw):
        knee: mpq
        speed: mpq
        key = "thrashing"
        parameters: ClassVar = {"knee": positive, "speed": positive}

        def __call__(self, jobs):
            return mpq(1) if jobs <= self.knee else self.speed

        @property
        def constant_from(self):
            return int(self.knee) + 1

    yield Amdahl
    del NAMED_LAWS["amdahl"], NAMED_LAWS["thrashing"]


def loaded(tmp_path, law):
    (tmp_path / "model.toml").write_text(MODEL.format(law=law))
    return qn.load(tmp_path / "model.toml")


@pytest.mark.parametrize("law", LAWS)
def test_a_new_law_is_solved_bounded_and_saved(tmp_path, law):
    network, rates = loaded(tmp_path, law), [LAWS[law](n) for n in range(1, 7)]
    truth = direct_sum.means(direct_sum.case([[3], [1]], [6], [2], rates=[rates, []]))
    G, (throughput,), _ = truth
    assert means_of(qn.solve(network)) == truth
    assert sympy.Rational(G.numerator, G.denominator) == qn.formula(network).G
    bounds = qn.bounds(network)
    assert bounds.throughput["best"].lower <= throughput <= bounds.throughput["best"].upper
    assert bounds.G >= G
    for suffix in ("toml", "json", "jmva"):
        qn.save(network, tmp_path / f"saved.{suffix}")
        again = qn.load(tmp_path / f"saved.{suffix}")
        assert again == network if suffix != "jmva" else len(again.stations[0].rates.factors) > 2


def test_its_parameters_are_checked_in_place(tmp_path):
    with pytest.raises(qn.InputError, match=r"stations\.cpu\.thrashing\.speed: must be above 0"):
        loaded(tmp_path, "thrashing = {knee = 2, speed = 0}")
    with pytest.raises(qn.InputError, match="did you mean 'amdahl'"):
        loaded(tmp_path, "amdal = 1")


def test_open_jobs_need_a_law_that_settles():
    def opened(**law):
        return qn.Network({"jobs": {"arrival_rate": "1/4"}}, {"cpu": {"demand": 1, **law}})

    # The weights are 1, 1/4, 1/16, and from there each is half of the last.
    assert mpq(11, 8) == qn.solve(opened(thrashing={"knee": 2, "speed": "1/2"})).G
    with pytest.raises(qn.MethodError, match="needs the rates for every number of jobs"):
        qn.solve(opened(amdahl="1/4"))


def test_a_trend_frees_the_bounds_from_the_population(new_laws):
    stations = {"cpu": {"demand": 3, "amdahl": "1/4"}, "disk": {"demand": "1/2"}}
    network = qn.Network({"jobs": {"population": 10**15}}, stations)
    with pytest.raises(qn.LimitError, match=r"rates of stations\.cpu"):
        qn.bounds(network)
    new_laws.trend = "rises"
    best = qn.bounds(network).throughput["best"]
    assert mpq(4, 3) - mpq(1, 100) < best.lower <= best.upper <= mpq(4, 3)


def test_an_order_lets_open_jobs_see_fixed_rate_queues(new_laws):
    new_laws.__call__ = lambda law, jobs: mpq(jobs, jobs + 1)
    new_laws.order = mpq(2)
    network = qn.Network({"jobs": {"arrival_rate": "1/4"}}, {"cpu": {"demand": 1, "amdahl": 0}})
    assert mpq(4, 3) ** 2 == qn.solve(network).G
    # With Heffes's rate as well, n jobs weigh (n + 1)², and only one law can count as copies.
    both = qn.Network({"jobs": {"population": 3}}, {"cpu": {"demand": 1, "amdahl": 0, "heffes": 1}})
    assert qn.solve(both).G == 16


def test_only_the_parts_and_their_writer_tell_laws_apart_by_type():
    laws = "Servers|RateTable|RateFunction|Heffes|Ethernet"
    test = re.compile(rf"(?:isinstance\(\w+, |case \(?)(?:{laws})\b|\.(?:heffes|ethernet)\b")
    sources = (ROOT / "exactqn").rglob("*.py")
    telling = {path for path in sources if test.search(path.read_text("utf-8"))}
    assert telling == {ROOT / "exactqn/model" / name for name in ("parts.py", "writer.py")}
