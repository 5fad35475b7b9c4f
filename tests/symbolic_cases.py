"""Models with symbols in the place of some of their numbers, and the way back to numbers."""

import random
from copy import deepcopy
from fractions import Fraction

import sympy

import exactqn as qn

_AMOUNTS = {"demand", "service", "think", "arrival_rate"}
MEASURES = ("throughput", "cycle_time", "response_time")
MEASURES += ("queue_length", "residence_time", "station_throughput", "utilization")


def with_symbols(keys, seed, population=None):
    """A network in which most times have a name, equal times the same one; and their values."""
    draw, names = random.Random(seed), {}

    def named(value, is_amount):
        if isinstance(value, dict):
            return {k: named(v, is_amount or k in _AMOUNTS) for k, v in value.items()}
        if isinstance(value, list):
            return [named(entry, is_amount) for entry in value]
        if not is_amount or not value:
            return value
        if value not in names:
            names[value] = f"x{len(names)}" if not names or draw.random() < 0.6 else None
        return names[value] or value

    network = qn.Network(**named(keys, False))
    values = {name: value for value, name in names.items() if name}
    return network.with_population(population) if population else network, values


_SPELLINGS = [
    ("{}", lambda v: v),
    ("{}", lambda v: v),
    ("1/{}", lambda v: 1 / v),
    ("2*{}", lambda v: v / 2),
    ("5 - {}", lambda v: 5 - v),
    ("{0}/(1 - {0})", lambda v: v / (1 + v)),
]
_OTHER_KEYS = {"visits", "copies", "rates", "class_rates", "arrival_factors"}


def with_expressions(keys, seed, population=None):
    """A network with expressions under every key that takes them; and the symbols' values.

    With a symbolic population, the servers and the copies of load-dependent stations stay numbers.
    """
    draw, keys, values, spelt = random.Random(seed), deepcopy(keys), {}, {}

    def named(value, spellings=_SPELLINGS):
        if isinstance(value, dict):
            return {key: named(entry) for key, entry in value.items()}
        if isinstance(value, list):
            return list(map(named, value))
        if (key := (value, spellings is _SPELLINGS)) not in spelt:
            spelt[key] = value
            if value and draw.random() < 0.6:
                (text, inverse), name = draw.choice(spellings), f"x{len(values)}"
                spelt[key], values[name] = text.format(name), inverse(Fraction(value))
        return spelt[key]

    counts = [("{}", lambda v: v), ("{} + 1", lambda v: v - 1)]
    is_closed = all("arrival_rate" not in table for table in keys["classes"].values())
    for table in (keys, *keys["classes"].values(), *keys["stations"].values()):
        is_dependent = table.keys() & {"servers", "rates", "class_rates", "heffes", "ethernet"}
        for key in [key for key in table if key in _AMOUNTS | _OTHER_KEYS]:
            if key != "copies" or not is_dependent:
                table[key] = named(table[key])
            elif not population:
                table[key] = named(table[key], counts)
        if "servers" in table and is_closed and not population:
            table["servers"] = named(table["servers"], counts)
    values["p"] = Fraction(1, 3)
    for route in keys["routes"]:
        shares = {Fraction(1, 3): "p", Fraction(2, 3): "1 - p"}
        route["probability"] = shares.get(route["probability"], route["probability"])
    network = qn.Network(**keys)
    return network.with_population(population) if population else network, values


def exactly(value):
    is_expression = isinstance(value, sympy.Basic)
    return value if is_expression else sympy.Rational(int(value.numerator), int(value.denominator))


def at(expression, values):
    """The value for these numbers. Sums are written out here, as `doit` takes ten times longer."""
    return _value(expression, {sympy.Symbol(name): exactly(x) for name, x in values.items()})


def _value(expression, numbers):
    if not expression.has(sympy.Sum):
        return expression.xreplace(numbers)
    if not isinstance(expression, sympy.Sum):
        return expression.func(*(_value(part, numbers) for part in expression.args))
    return _summed(expression.function, expression.limits, numbers)


def _summed(term, limits, numbers):
    if not limits:
        return _value(term, numbers)
    *inner, (index, low, high) = limits
    steps = range(low.xreplace(numbers), high.xreplace(numbers) + 1)
    return sympy.Add(*(_summed(term, inner, numbers | {index: exactly(i)}) for i in steps))


def holds(conditions, values):
    numbers = {sympy.Symbol(name): exactly(value) for name, value in values.items()}
    return all(condition.xreplace(numbers) for condition in conditions)


def usual_conditions(result):
    """Those of G and of every measure but a station's throughput."""
    return result.conditions + result._derived.measure_conditions(with_visits=False)


def fraction(expression, values):
    value = at(expression, values)
    assert value.is_Rational, value
    return Fraction(value.p, value.q)


def means_at(result, values):
    """A formula in the form of `direct_sum.means`."""
    return (
        fraction(result.G, values),
        [fraction(X, values) for X in result.throughput],
        [[fraction(Q, values) for Q in row] for row in result.queue_length],
    )


def entries(result, name):
    """One measure of a formula or a solution, as a flat list."""
    rows = getattr(result, name).tolist()
    return [x for row in rows for x in (row if isinstance(row, list) else [row])]
