"""Compute the constant of one class with Gaussian rationals in the place of its network's times.

It is h of Theorem 2.1 in Casale, Harrison and Ong (2021).
"""

from dataclasses import replace
from numbers import Complex, Real

from gmpy2 import mpq
from sympy import QQ, QQ_I

from exactqn.methods.estimates import gcd_seconds, number_bytes
from exactqn.methods.integer_size import entry_bits
from exactqn.methods.lld.complex_demands import OneClass, operations
from exactqn.model.by_chain import NumericDemands
from exactqn.model.labels import aligned, is_list, labels_of
from exactqn.model.network import Network
from exactqn.numbers.expressions import Expr, is_from_sympy
from exactqn.numbers.rationals import bits_of, rational
from exactqn.reduction.arrival_factors import network_model
from exactqn.reduction.closed_terms import closed_terms
from exactqn.runtime.errors import InputError, MethodError, located, quoted
from exactqn.runtime.limits import Cost, magnitude
from exactqn.runtime.prices import price


def complex_constant(network: Network, demands: object, think: object) -> Expr:
    """Return h for a closed network of one chain. What is None stays as the network has it."""
    own = network_model(NumericDemands(network))
    times = [_gaussian(*own.closed_demands(queue)) for queue in own.queues]
    if demands is not None:
        with located("demands"):
            if not is_list(demands) and labels_of(demands) is None:
                raise InputError(f"expected one for each station, not {quoted(demands)}")
            given = aligned(demands, "station", network.station_names)
            times = [
                old if new is None else _read(new) for old, new in zip(times, given, strict=True)
            ]
    with located("think"):
        Z = _gaussian(sum(own.think, mpq(0))) if think is None else _read(think)
    # With a demand of 1 everywhere, the closed model shows the factor on each station's demand.
    unit = tuple(mpq(r == 0) for r in range(len(own.think)))
    queues = tuple(replace(queue, demands=unit) for queue in own.queues)
    (term,) = closed_terms(replace(own, queues=queues))
    model = term.model
    if any(model.class_rates):
        raise MethodError("Theorem 2.1 needs rates by a station's total, and not 'class_rates'")
    for k in set(range(len(queues))) - set(term.queues):
        Z += times[k] * _gaussian(queues[k].copies)
    D = [times[k] * _gaussian(*row) for k, row in zip(term.queues, model.demands, strict=True)]
    width = sum(bits_of(rational(part)) for time in (Z, *D) for part in (time.x, time.y))
    bits = magnitude(entry_bits(model) + model.jobs * (width + model.jobs.bit_length()))
    count = sum(operations(model))
    seconds = count * (price(fraction_step=2) + gcd_seconds(bits / 4))
    Cost(seconds, 10 * (model.queues + 2) * number_bytes(bits)).check("h with complex demands")
    return QQ_I.to_sympy(OneClass(model, _gaussian).constant(D, Z))


def _read(value: object) -> Expr:
    if isinstance(value, tuple | list):
        if len(value) != 2:
            raise InputError(f"expected a pair (real, imaginary), not {quoted(value)}")
        return _gaussian(*map(rational, value))
    if is_from_sympy(value) and hasattr(value, "as_real_imag"):
        return _gaussian(*map(rational, value.as_real_imag()))
    if isinstance(value, Complex) and not isinstance(value, Real):
        return _gaussian(rational(value.real), rational(value.imag))
    return _gaussian(rational(value))


def _gaussian(*parts: mpq) -> Expr:
    return QQ_I(*(QQ(int(part.numerator), int(part.denominator)) for part in parts))
