"""The generating function Σ_N G(N) zᴺ, a factor for each station (Reiser and Kobayashi, 1975)."""

from collections.abc import Sequence
from math import prod

import sympy
from gmpy2 import mpq

from exactqn.model.rates import RateLaw, constant_from, tabulate
from exactqn.numbers.expressions import Expr
from exactqn.numbers.symbols import names_in
from exactqn.runtime.errors import MethodError
from exactqn.symbolic.algebra import fresh, variable
from exactqn.symbolic.canonical import raised
from exactqn.symbolic.queue_sums import relative_series, saturation
from exactqn.symbolic.stand_ins import ring_with
from exactqn.symbolic.symbolic_model import QueueFactor
from exactqn.symbolic.sympy_forms import compact, expanded, scalar, tidied
from exactqn.symbolic.translation import Translation, relative_rates

# With longer tables the series is shorter than its rational function.
_LONGEST_TABLES = 64


def variables(translation: Translation) -> tuple[Expr, ...]:
    """Name the variables z, or z1, z2, … for the chains."""
    count = len(translation.members)
    names = ["z"] if count == 1 else [f"z{c + 1}" for c in range(count)]
    return tuple(sympy.Symbol(fresh(name, translation.ring)) for name in names)


def generating_function(translation: Translation) -> Expr:
    if not translation.is_closed:
        raise MethodError("a generating function needs a closed network")
    z = variables(translation)
    factors = [sympy.exp(sum(expanded(Z) * x for Z, x in zip(translation.think, z, strict=True)))]
    for k in translation.stations:
        station = translation.network.stations[k]
        loads = [expanded(D) * x for D, x in zip(translation.demands(k), z, strict=True)]
        if (order := translation.fixed_order(k)) is not None:
            factors.append(raised(sympy.Add(1, *(-load for load in loads)), scalar(-order)))
        elif any(load != 0 for load in loads):
            factors.append(_one_copy(translation, k, loads) ** scalar(station.copies))
    # `tidied` is quicker, but would join a symbolic power of a station with another's.
    has_symbolic_copies = names_in(*(station.copies for station in translation.network.stations))
    return sympy.Mul(*factors) if has_symbolic_copies else tidied(*factors)


def _one_copy(translation: Translation, k: int, loads: Sequence[Expr]) -> Expr:
    """Sum one copy's weights. Chains without rates of their own share one load."""
    station, class_laws = translation.network.stations[k], translation.class_laws(k)
    own = [(load, laws) for load, laws in zip(loads, class_laws, strict=True) if laws]
    if (shared := sum(loads) - sum(load for load, _ in own)) != 0:
        own.append((shared, ()))
    lengths = [constant_from(laws) for laws in (station.laws, *(laws for _, laws in own))]
    if station.is_delay or None in lengths or prod(filter(None, lengths)) > _LONGEST_TABLES:
        return _series(translation, k, own)
    names = [f"#y{i}" for i in range(len(own))]
    speeds, tables = zip(
        *(relative_rates(tabulate(x, _LONGEST_TABLES)) for _, x in own), strict=True
    )
    last, rates = relative_rates(tabulate(station.laws, _LONGEST_TABLES))
    ring = ring_with([*names, *names_in(*rates, *(rate for table in tables for rate in table))])
    queue = QueueFactor((ring.constant(1),) * len(own), mpq(1), rates, tables)
    y = {i: variable(ring, name) for i, name in enumerate(names)}
    rational = compact(relative_series(queue, [0] * len(own), y) / (1 - saturation(queue, y)))
    scaled = (load / scalar(last * speed) for (load, _), speed in zip(own, speeds, strict=True))
    return rational.xreplace(dict(zip(map(sympy.Symbol, names), scaled, strict=True)))


def _series(
    translation: Translation, k: int, own: Sequence[tuple[Expr, Sequence[RateLaw]]]
) -> Expr:
    """Write the product form itself, summed over the jobs at the station."""
    station, t = translation.network.stations[k], sympy.Symbol(fresh("t", translation.ring))
    names = ["n"] if len(own) == 1 else [f"n{i + 1}" for i in range(len(own))]
    counts = [sympy.Symbol(fresh(name, translation.ring)) for name in names]

    def speeds(laws: Sequence[RateLaw], name: str, jobs: Expr) -> Expr:
        rate = sympy.Mul(*(law.expression(t, fresh(name, translation.ring)) for law in laws))
        return sympy.Product(rate, (t, 1, jobs)) if laws else 1

    weight = 1 if station.is_delay else sympy.factorial(sum(counts))
    weight /= speeds(station.laws, f"alpha_{k + 1}", sum(counts)) * sympy.S.One
    for i, ((load, laws), n) in enumerate(zip(own, counts, strict=True)):
        weight *= load**n / sympy.factorial(n) / speeds(laws, f"gamma_{k + 1}_{i + 1}", n)
    return sympy.Sum(weight, *((n, 0, sympy.oo) for n in counts))
