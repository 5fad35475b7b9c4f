"""The conditions under which numbers for the symbols give a valid model with the same product form.

No symbol is negative, and those of populations and servers are whole; that goes without saying.
"""

from collections.abc import Iterable, Iterator, Sequence
from math import prod

import sympy
from gmpy2 import mpq

from exactqn.model.flows import find_flows
from exactqn.model.network import Network
from exactqn.model.parts import OUTSIDE
from exactqn.model.routing import EXIT, Routing
from exactqn.numbers.expressions import Expr
from exactqn.numbers.rational_functions import Poly, sign
from exactqn.numbers.symbols import Amount, Compound, Symbol, Symbolic, names_in
from exactqn.symbolic.sympy_forms import expanded


def conditions(network: Network) -> list[Expr]:
    """List what the checks of a model with numbers would require of the symbols."""
    known = set(network.symbols)
    found = (
        condition
        for value, is_strict in _bounds(network)
        if isinstance(value, Symbolic) and known.issuperset(value.names)
        for condition in _above_zero(value, is_strict)
    )
    return strongest(found)


def whole_symbols(network: Network) -> tuple[str, ...]:
    """List the symbols that count jobs, servers, or copies of a load-dependent station."""
    return names_in(
        *(job_class.population for job_class in network.classes),
        *(station.servers for station in network.stations),
        *(station.copies for station in network.stations if station.is_load_dependent),
    )


def for_utilization(network: Network) -> list[Expr]:
    """Require rates that are not all 1 beside servers, where `solve` would measure the servers."""
    found = []
    for station in network.stations:
        gaps: list[Amount] = [rate - 1 for rate in station.listed_rates]
        if station.servers != 1 and names_in(*gaps) and all(names_in(x) or not x for x in gaps):
            terms = [expanded(x.quotient.numerator) for x in gaps if isinstance(x, Symbolic)]
            first, *others = dict.fromkeys(terms)
            distance = sympy.Add(first**2, *(x**2 for x in others)) if others else first
            found.append(sympy.Ne(distance, 0, evaluate=False))
    return found


def for_visits(network: Network) -> list[Expr]:
    """Require each symbolic `demand` to be positive, since one of 0 can count as no visit."""
    return positive(D for station in network.stations for D in station.demand or ())


def positive(values: Iterable[object]) -> list[Expr]:
    """Require those of the values that have symbols to be positive."""
    return [c for x in values if isinstance(x, Symbolic) for c in _above_zero(x, True)]


def _bounds(network: Network) -> Iterator[tuple[object, bool]]:
    """Yield each value that must not be negative, and whether it must not be 0 either."""
    references = {c.reference for c in network.classes}
    for job_class in network.classes:
        stated = job_class.population, job_class.think, job_class.arrival_rate
        yield from ((x, False) for x in stated if isinstance(x, Compound))
        yield from ((factor, True) for factor in job_class.arrival_factors)
    yield from ((factor, True) for factor in network.stated_factors)
    for station in network.stations:
        yield from ((rate, True) for rate in station.service_rate or ())
        times = station.demand or station.service or ()
        is_needed = station.name in references
        # A demand of 0 is no visit, which a reference must have.
        is_visit = is_needed and bool(station.demand) and not network.routes
        yield from ((x, is_visit) for x in times if is_visit or isinstance(x, Compound))
        yield from ((x, is_needed) for x in station.visits or ())
        yield from ((x, True) for x in (station.copies, *station.listed_rates))
        yield station.servers - 1, False
    if names_in(*(route.probability for route in network.routes)):
        yield from _route_bounds(network)


def _route_bounds(network: Network) -> Iterator[tuple[Amount, bool]]:
    """Let a probability be 0, as long as each job can still leave, or return to its reference.

    It cannot be where a vanishing route would change more than the visits: the chains under
    switching, a demand that counts only if it is visited, or the stations of a closed matrix.
    """
    routing = Routing(network.classes, network.stations, network.routes)
    is_closed = any(c.population is not None for c in network.classes)
    is_strict = (
        any(route.becomes not in (None, route.job_class) for route in network.routes)
        or any(network.stations[k].demand for k in routing.routed_stations - {OUTSIDE})
        or bool(network.routing and is_closed)
    )
    for route in network.routes:
        yield route.probability, is_strict
        yield 1 - route.probability, False
    for flow in () if is_strict else find_flows(routing):
        nodes, reference = sorted(flow.visits), network.classes[min(flow.passages)].reference
        named = [n for n in nodes if n[0] != OUTSIDE and network.stations[n[0]].name == reference]
        safe = {EXIT if nodes[0][0] == OUTSIDE else (named or nodes)[0]}
        while waiting := [node for node in nodes if node not in safe]:
            ways = {n: [p for to, p in routing.moves[n].items() if to in safe] for n in waiting}
            chances = {node: sum(found, mpq(0)) for node, found in ways.items() if found}
            sure = {n for n, p in chances.items() if not all(map(names_in, [p, *ways[n]]))}
            if not sure:
                sure = {node := next(iter(chances))}
                yield chances[node], True
            safe |= sure


def _above_zero(value: Symbolic, is_strict: bool) -> list[Expr]:
    """Say that a value is positive, or not negative, in relations without a fraction."""
    if isinstance(value, Symbol):
        return [_relation(value.quotient.numerator, ">" if is_strict else ">=")]
    quotient, found, doubtful = value.quotient, [], []
    product = quotient.numerator**0
    for poly, divides in ((quotient.denominator, True), (quotient.numerator, False)):
        content, factors = poly.factor()
        product *= 1 if content > 0 else -1
        for factor, power in factors:
            if sign(factor) is None and power % 2:
                doubtful.append((factor, divides))
            elif (divides or is_strict) and (
                sign(factor) is None or all(map(any, factor.monoms()))
            ):
                found.append(_relation(factor, "!=" if sign(factor) is None else ">"))
    if len(doubtful) > 1 and not is_strict:
        found += [_relation(factor, "!=") for factor, divides in doubtful if divides]
    if doubtful:
        is_strict = is_strict or all(divides for _, divides in doubtful)
        product = prod((factor for factor, _ in doubtful), start=product)
        found.append(_relation(product, ">" if is_strict else ">="))
    return found


def _relation(poly: Poly, relation: str) -> Expr:
    """Compare a polynomial with 0, with its negative terms on the other side."""
    gains = poly.context().from_dict({powers: c for powers, c in poly.terms() if c > 0})
    return _compared(expanded(gains), relation, expanded(gains - poly))


def strongest(found: Iterable[Expr]) -> list[Expr]:
    """Drop repeats, and a weak inequality beside the strict one."""
    listed = list(dict.fromkeys(found))
    strict = {(c.rel_op + "=", c.args) for c in listed}
    return [c for c in listed if (c.rel_op, c.args) not in strict]


def within(valid: Sequence[Expr], found: Iterable[Expr]) -> list[Expr]:
    """Join further conditions to those of a `valid` model, with λ/μ < 1 as λ < μ."""
    cleared = (_cleared(condition, valid) for condition in found)
    return strongest([*valid, *(c for c in cleared if c.free_symbols or not c.func(*c.args))])


def _cleared(condition: Expr, valid: Sequence[Expr]) -> Expr:
    """Multiply a relation by those of its divisors that are known to be positive."""
    divisors: dict[Expr, int] = {}
    for factor in (factor for side in condition.args for factor in sympy.Mul.make_args(side)):
        base, exponent = factor.as_base_exp()
        if exponent.is_Integer and exponent < 0 and not base.is_number:
            terms = sympy.Add.make_args(base)
            losses = -sympy.Add(*(term for term in terms if term.could_extract_minus_sign()))
            if (
                losses == 0
                or condition.rel_op == "!="
                or _compared(base + losses, ">", losses) in valid
            ):
                divisors[base] = max(divisors.get(base, 0), -int(exponent))
    if not divisors:
        return condition
    powers = [base**n for base, n in divisors.items()]
    left, right = (sympy.Mul(side, *powers) for side in condition.args)
    return _compared(left, condition.rel_op, right)


def _compared(left: Expr, relation: str, right: Expr) -> Expr:
    """Write a relation with any number on its right."""
    condition = sympy.Rel(left, right, relation, evaluate=False)
    turned = relation.translate(str.maketrans("<>", "><"))
    return sympy.Rel(right, left, turned, evaluate=False) if left.is_number else condition
