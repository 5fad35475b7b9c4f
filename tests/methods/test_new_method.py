"""What the architecture page promises: a new method is one module and one record."""

import json
import sys
from fractions import Fraction
from types import ModuleType

import pytest
from gmpy2 import mpq

import exactqn as qn
from exactqn.methods.means import Means
from exactqn.methods.table import METHODS, Method
from exactqn.runtime.limits import Cost
from tests.oracles import direct_sum

ROUTED = {
    "classes": {"users": {"population": 3, "think": 2}, "calls": {"arrival_rate": "1/10"}},
    "stations": {"cpu": {"service": 1, "servers": 2}, "disk": {"service": 2}},
    "routes": [
        {"from": "source", "to": "cpu", "class": "calls"},
        {"from": "cpu", "to": "disk"},
        {"from": "disk", "to": "cpu", "class": "users"},
        {"from": "disk", "to": "sink", "class": "calls"},
    ],
}


def fraction(value):
    return Fraction(int(value.numerator), int(value.denominator))


def converted(kind, values):
    is_list = isinstance(values, list | tuple)
    return [converted(kind, value) for value in values] if is_list else kind(values)


@pytest.fixture
def module(monkeypatch):
    """Add the method `summing`, which is the tests' own direct sum, at the price `seconds`."""

    def means(model, run):
        demands, think, copies, rates = (
            converted(fraction, part)
            for part in (model.demands, model.think, model.copies, model.rates)
        )
        case = direct_sum.case(demands, model.population, think, copies, rates)
        return Means(*converted(mpq, direct_sum.means(case)))

    module = ModuleType("exactqn.methods.summing")
    module.seconds, module.means = 1e-9, means
    module.cost = lambda model, run: Cost(module.seconds, 0)
    module.constant = lambda model, run: means(model, run).constant
    monkeypatch.setitem(sys.modules, module.__name__, module)
    monkeypatch.setitem(METHODS, "summing", Method("summing", "summing", "by total", auto=True))
    return module


@pytest.mark.usefixtures("module")
def test_it_solves_a_mixed_and_routed_network_from_the_command_line(cli, tmp_path):
    qn.save(qn.Network(**ROUTED), path := tmp_path / "model.toml")
    new, old = (
        json.loads(cli("solve", path, "--method", name, "--format", "json").out)
        for name in ("summing", "convolution")
    )
    assert new["method"] == "summing"
    assert new == old | {"method": "summing"}


def test_auto_chooses_it_where_it_is_cheapest(module):
    network = qn.closed([[1, 2], [3, 5], [7, 4]], [3, 3], servers=[2, 3, 2])
    assert qn.solve(network).method == "summing"
    module.seconds = 100
    assert qn.solve(network).method != "summing"


def test_it_has_the_limits_and_the_check_of_rates(module):
    module.seconds = 1e9
    with pytest.raises(qn.LimitError, match="summing"):
        qn.solve(qn.closed([1, 2], 3), "summing")
    station = {"demand": [1, 2], "class_rates": {"a": [1, 3]}}
    network = qn.Network({"a": {"population": 2}, "b": {"population": 2}}, {"cpu": station})
    with pytest.raises(qn.MethodError, match="the method summing needs rates that all classes"):
        qn.solve(network, "summing")
