"""Arrival factors that are given as Python functions, listed up to a capacity."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import TypeAlias

from gmpy2 import mpq

from exactqn.model.chains import Traffic
from exactqn.model.changes import Tree
from exactqn.model.parts import JobClass
from exactqn.model.schema import CLASS_KEYS, KeyTable, place_of
from exactqn.numbers.rationals import not_negative
from exactqn.runtime.errors import InputError, located, quoted
from exactqn.runtime.limits import Cost, magnitude
from exactqn.runtime.prices import price

# By the name of its class, or None for that of all open jobs.
Functions: TypeAlias = Mapping[str | None, Callable[[int], object]]

_KEY = "arrival_factors"
# Without a capacity, a function must reach 0 within so many jobs.
_MOST_JOBS = 10_000
_BYTES_A_FACTOR = 100


def functions_in(keys: KeyTable, classes: tuple[JobClass, ...]) -> Functions:
    tables = keys.values.get("classes")
    assert isinstance(tables, Mapping)
    stated: dict[str | None, object] = {None: keys.values.get(_KEY)}
    for job_class, table in zip(classes, tables.values(), strict=True):
        stated[job_class.name] = KeyTable(table, CLASS_KEYS, "").values.get(_KEY)
    return {name: own for name, own in stated.items() if callable(own)}


def restore_functions(functions: Functions, before: Tree, after: Tree) -> None:
    """Put each function in place of its list, unless that was changed: a capacity may have been."""
    for name, function in functions.items():
        old, new = (keys if name is None else keys["classes"][name] for keys in (before, after))
        if isinstance(new.get(_KEY), list) and new[_KEY] == old[_KEY]:
            new[_KEY] = function


def with_functions_listed(
    functions: Functions, classes: tuple[JobClass, ...], overall: tuple[mpq, ...], traffic: Traffic
) -> tuple[tuple[JobClass, ...], tuple[mpq, ...]]:
    """Return the classes and the factors of all open jobs.

    `traffic` is that without the functions, and gives the capacities.
    """
    listed, everyone = list(classes), traffic.admission.capacity
    for chain in traffic.chains:
        # A closed chain is refused once it has factors.
        capacity = _least(chain.admission.capacity, everyone) if chain.is_open else 0
        for r in chain.classes:
            if (own := functions.get(classes[r].name)) is not None:
                place = place_of(place_of("classes", classes[r].name), _KEY)
                listed[r] = replace(classes[r], arrival_factors=_listed(own, capacity, place))
    if (function := functions.get(None)) is not None:
        each = [chain.admission.capacity for chain in traffic.chains if chain.is_open]
        together = None if None in each else sum(filter(None, each))
        overall = _listed(function, _least(everyone, together), _KEY)
    return tuple(listed), overall


def _least(*capacities: int | None) -> int | None:
    return min((jobs for jobs in capacities if jobs is not None), default=None)


def _listed(function: Callable[[int], object], capacity: int | None, place: str) -> tuple[mpq, ...]:
    """List the factors with 0, 1, 2… jobs, up to a final 0."""
    factors: list[mpq] = []
    while len(factors) != capacity:
        if len(factors) > _MOST_JOBS and capacity is None:
            cause = f"a function must reach 0 within {_MOST_JOBS:,} jobs, or have a 'capacity'"
            raise InputError(f"{cause}; without an end, give a list, whose last repeats", place)
        if len(factors) == _MOST_JOBS and capacity is not None:
            calls = magnitude(capacity)
            cost = Cost(price(rate_function_call=calls), calls * _BYTES_A_FACTOR)
            cost.check(f"reading {place} up to {quoted(capacity)} jobs", "lower the capacity")
        with located(f"{place}({len(factors)})"):
            if not (factor := not_negative(function(len(factors)))):
                break
        factors.append(factor)
    return (*factors, mpq(0))
