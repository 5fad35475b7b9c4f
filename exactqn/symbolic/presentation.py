"""Choose how each measure is printed: in full where it is short, or else in terms of G."""

from collections.abc import Callable, Sequence

import sympy

from exactqn.numbers.expressions import Expr
from exactqn.report.formulas import divides
from exactqn.report.sections import Line, Section
from exactqn.symbolic.abbreviations import Abbreviations, in_terms_of, length
from exactqn.symbolic.derivation import Derivation
from exactqn.symbolic.domain import strongest
from exactqn.symbolic.unnesting import unnested

# Counts of symbols and numbers. With a longer G, no measure is short enough to be worth deriving.
_LONGEST_CONSTANT = 45
_LONGEST_IN_FULL = {"throughput": 18, "queue_length": 18}
_LONGEST_OTHER = 9


def polished(section: Section) -> Section:
    """Clear nested fractions and needless conditions, and take a minus into a difference."""
    heading, conditions, lines = section
    lines = [
        line if line.value is None else line._replace(value=_unsigned(unnested(line.value)))
        for line in lines
    ]
    # The measures' bound on a population is stronger than that of G.
    bounds = [c for c in conditions if c.rel_op == ">=" and c.rhs.is_number]
    least = {c.lhs: c for c in sorted(bounds, key=lambda c: c.rhs)}
    kept = strongest(c for c in conditions if c not in bounds or c is least[c.lhs])
    return Section(heading, list(map(unnested, kept)), lines)


def _unsigned(value: Expr) -> Expr:
    """Write −x·(a − b) as x·(b − a)."""
    if not value.is_Mul or value.as_coeff_Mul()[0] > 0:
        return value
    factors = sorted(sympy.Mul.make_args(-value), key=divides)
    for i, factor in enumerate(factors):
        base, exponent = factor.as_base_exp()
        if base.is_Add and exponent.is_odd and any(t.as_coeff_Mul()[0] < 0 for t in base.args):
            return sympy.Mul(*factors[:i], (-base) ** exponent, *factors[i + 1 :])
    return value


def constant_line(derived: Derivation) -> Line:
    G = derived.written(derived.constant) if derived.network.symbols else derived.G
    return Line("G", (), G)


def measure_lines(
    derived: Derivation,
    places: Sequence[tuple[str, tuple[str, ...]]],
    shows_constant: bool,
    in_full: Callable[[str, tuple[str, ...]], Line],
) -> tuple[list[Line], list[Line]]:
    """Return the line of G if it changes, and the measures with any definitions that they need."""
    network = derived.network
    has_jobs = network.symbols and any(derived.model.populations)
    if not has_jobs or "G" in network.symbols:
        lines = [in_full(name, at) for name, at in places]
        has_name = shows_constant and "G" not in network.symbols
        return [], in_terms_of(derived.G, lines) if has_name else lines
    shown = {name for name, _ in places}
    named = Abbreviations(derived.translation, derived.constant, derived.written, shown)
    (whole,) = named.definitions.values()
    G: Expr = whole.value
    is_short = length(G) <= _LONGEST_CONSTANT and not G.has(sympy.Sum)

    def value(name: str, at: tuple[str, ...]) -> Expr | None:
        if is_short:
            full = in_full(name, at).value
            if full is None or length(full) <= _LONGEST_IN_FULL.get(name, _LONGEST_OTHER):
                return full
        *station, job_class = at
        index = [*map(network.station_names.index, station), network.class_names.index(job_class)]
        return derived.limited(getattr(named, name), *index)

    lines = [Line(name, at, value(name, at)) for name, at in places]
    constants = {line.label for line in named.definitions.values()} | {named.G}
    if not any(line.value is not None and line.value.has(*constants) for line in lines):
        return [], lines
    _, *others = named.definitions.values()
    if shows_constant and whole.label == named.G:
        return [whole], [*others, *lines]
    return [], [whole, *others, *lines]
