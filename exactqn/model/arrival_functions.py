"""Arrival factors that are given as Python functions, listed up to a capacity."""

from dataclasses import replace

from gmpy2 import mpq

from exactqn.model.admission import BYTES_A_FACTOR, least_capacity
from exactqn.model.chains import Traffic
from exactqn.model.parts import ArrivalFunction, JobClass
from exactqn.model.schema import place_of
from exactqn.numbers.rationals import not_negative
from exactqn.runtime.errors import InputError, located, quoted
from exactqn.runtime.limits import Cost, magnitude
from exactqn.runtime.prices import price

# Without a capacity, a function must reach 0 within so many jobs.
_MOST_JOBS = 10_000


def with_functions_listed(classes: tuple[JobClass, ...], traffic: Traffic) -> tuple[JobClass, ...]:
    """List the function of each class. `traffic` is that without them, and gives the capacities."""
    listed, everyone = list(classes), traffic.admission.capacity
    for chain in traffic.chains:
        # A closed chain is refused once it has factors.
        capacity = least_capacity(chain.admission.capacity, everyone) if chain.is_open else 0
        for r in chain.classes:
            if (own := classes[r].arrival_function) is not None:
                place = place_of("classes", classes[r].name) + ".arrival_factors"
                listed[r] = replace(classes[r], arrival_factors=_listed(own, capacity, place))
    return tuple(listed)


def overall_factors(function: ArrivalFunction, traffic: Traffic) -> tuple[mpq, ...]:
    """List a function of the number of all open jobs."""
    each = [chain.admission.capacity for chain in traffic.chains if chain.is_open]
    together = None if None in each else sum(filter(None, each))
    capacity = least_capacity(traffic.admission.capacity, together)
    return _listed(function, capacity, "arrival_factors")


def _listed(function: ArrivalFunction, capacity: int | None, place: str) -> tuple[mpq, ...]:
    """List the factors with 0, 1, 2… jobs, up to a final 0."""
    factors: list[mpq] = []
    while len(factors) != capacity:
        if len(factors) > _MOST_JOBS and capacity is None:
            cause = f"a function must reach 0 within {_MOST_JOBS:,} jobs, or have a 'capacity'"
            raise InputError(f"{cause}; without an end, give a list, whose last repeats", place)
        if len(factors) == _MOST_JOBS and capacity is not None:
            calls = magnitude(capacity)
            cost = Cost(price(rate_function_call=calls), calls * BYTES_A_FACTOR)
            cost.check(f"reading {place} up to {quoted(capacity)} jobs", "lower the capacity")
        with located(f"{place}({len(factors)})"):
            if not (factor := not_negative(function(len(factors)))):
                break
        factors.append(factor)
    return (*factors, mpq(0))
