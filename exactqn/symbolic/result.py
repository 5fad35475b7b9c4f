"""The closed forms of a network, and the function that gives them."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property, partial
from itertools import starmap
from typing import TypeVar

from exactqn.model.network import Network
from exactqn.model.schema import keyword
from exactqn.numbers.expressions import Expr, is_from_sympy
from exactqn.report.formulas import parsable, readable
from exactqn.report.measure import Measure
from exactqn.report.result import Result, leaves_of, map_leaves
from exactqn.report.sections import Line, Section, sections_latex, tables
from exactqn.report.table import Table
from exactqn.report.values import ClosedForm, Plain, plain
from exactqn.runtime.errors import InputError, LimitError, MethodError, unknown
from exactqn.symbolic import closed_forms, domain, generating
from exactqn.symbolic.asymptotics import Asymptote, asymptotes
from exactqn.symbolic.derivation import Derivation
from exactqn.symbolic.estimate import size_of
from exactqn.symbolic.presentation import constant_line, measure_lines, polished
from exactqn.symbolic.simplex_integral import simplex_integral
from exactqn.symbolic.sympy_forms import expanded

T = TypeVar("T")

_BY_CLASS = ("throughput", "response_time", "cycle_time")
_BY_STATION = ("queue_length", "utilization", "residence_time", "station_throughput")
MEASURES = (*_BY_CLASS, *_BY_STATION)
PARTS = ("G", "measures", "generating_function", "asymptotics", "integral", *MEASURES)
_USUAL_MEASURES = (*_BY_CLASS[:2], *_BY_STATION[:2])


def formula(
    network: Network, only: str | Iterable[str] | None = None, *, form: str = "auto"
) -> Formula:
    """Derive closed forms of G and the measures, for a network with symbols among its numbers.

    With numeric populations G is a polynomial. With one symbolic population it is Σₖ pₖ(N) Dₖᴺ.
    With several it is the sum with the fewest indices, unless `form` is "states", "residues",
    "elimination" or "finite-difference". `only` names the parts to show, among "G", "measures",
    "generating_function", "asymptotics", "integral" and single measures such as "throughput"; by
    default the first four, where they apply and fit.

    >>> import exactqn as qn
    >>> qn.formula(qn.closed([["a"], ["b"]], [2])).throughput["c1"]
    (a + b)/(a**2 + a*b + b**2)
    >>> koenigsberg = qn.formula(qn.closed([["a"], ["b"]], ["N"]))
    >>> koenigsberg.G
    (a**(N + 1) - b**(N + 1))/(a - b)
    >>> koenigsberg.conditions
    (a > 0, b > 0, Ne(a, b), N >= 0)
    """
    return Formula(network, only, form=form)


class Formula(Result):
    """SymPy expressions in plain symbols, with no assumptions. Each is derived when first read.

    The measures have the meaning and the indices of those of a `Solution`.

    With one symbolic population, G is the sum of the residues of the generating function. Equal
    symbols, equal numbers and copies make one pole of higher order, and so does each job of another
    class at the station. Different symbols must have different values, or else take the form
    "states". With servers and rates the formula holds from N = `start`. Fractional or symbolic
    copies, or a fractional `heffes`, bring a finite `Sum`, in which a term with a negative number
    of jobs is 0. The utilization of such a Heffes station is None where its jobs are unbounded and
    the classes' shares of them vary.

    With several, each term is homogeneous in each class's unit of time. Where two queues have the
    same symbol in one class, the residues divide by their difference in another. SymPy cannot be
    relied on to evaluate a sum whose limit holds another index, so in Python, JSON and CSV such a
    limit is the population, and `Heaviside` and `Abs` make the surplus terms 0.

    A symbol may be 0 unless a condition excludes it.

    Text and LaTeX give a long measure through G(N), which they define once. JSON and CSV give each
    value in full, as text for `sympy.sympify`; a name that SymPy or Python uses, such as N, is
    written `Symbol('N')`. Digits round only values without symbols. JSON has the keys of the
    attributes below, with `classes` and `stations` as in `solve`. CSV has the columns
    `measure,station,class,case,value`.

    Measures that together pass the limit `terms`, or would take over about 15 s, are left out of
    the output with a note (`left_out` in JSON), unless `only` asks for them. Python still gives
    each that fits. With several symbolic populations, each comparison of two stations in one class
    counts as a term.
    """

    def __init__(
        self, network: Network, only: str | Iterable[str] | None = None, *, form: str = "auto"
    ) -> None:
        self.network, self._only = network, _checked_parts(only)
        self._form = _checked("form", form, closed_forms.FORMS)
        usual = _USUAL_MEASURES if "measures" in self._only else ()
        self._asked_measures = [name for name in MEASURES if name in self._only or name in usual]
        self._derived = derived = Derivation(network, self._form)
        self.station_throughput = derived.measure("station_throughput", True)
        self.throughput = derived.measure("throughput", False, self.station_throughput)
        self.cycle_time = derived.measure("cycle_time", False)
        self.response_time = derived.measure("response_time", False)
        self.queue_length = derived.measure("queue_length", True)
        self.residence_time = derived.measure("residence_time", True)
        self.utilization = derived.measure("utilization", True)
        # What is refused is refused now, not when it is printed.
        for part in self._only or ("G",):
            if part in ("measures", *MEASURES):
                self._check_measures()
            else:
                getattr(self, part)

    @cached_property
    def G(self) -> Expr:
        """The normalizing constant."""
        return plain(self._derived.G)

    @property
    def conditions(self) -> tuple[Expr, ...]:
        """The conditions of `G`: a valid model, demands that differ, the least N, or stability."""
        found = self._derived.constant.conditions if self.network.symbols else ()
        return tuple(map(plain, domain.within(self._derived.domain, found)))

    @property
    def measure_conditions(self) -> tuple[Expr, ...]:
        """The measures' conditions beside those of G: some time, and one job more than G needs.

        A station's throughput also needs demands above 0. Only outputs that show it list those.
        """
        return self._derived.measure_conditions(with_visits=True)

    @property
    def start(self) -> int | None:
        """The least symbolic population, or sum of them, for which `G` holds. None without one."""
        return self._derived.constant.start if self.network.symbols else None

    @property
    def form(self) -> str | None:
        """The form that G has for its symbolic populations. None without one."""
        return self._derived.constant.form if self.network.symbols else None

    @property
    def integral(self) -> Expr:
        """G of a closed network as an integral over the unit simplex.

        Think times add one variable, and rates make it a sum of integrals.
        """
        return plain(self._integral[0])

    @property
    def integral_conditions(self) -> tuple[Expr, ...]:
        """A valid model, and the least populations for which `integral` holds."""
        return (*self._derived.domain, *self._integral[1])

    @cached_property
    def _integral(self) -> tuple[Expr, list[Expr]]:
        if not self._derived.translation.is_closed:
            raise MethodError("the simplex integral needs a closed network")
        return self._derived.limited(simplex_integral, self._derived.model)

    @cached_property
    def generating_function(self) -> Expr:
        """Σ G(N) ∏ᵣ zᵣ^Nᵣ over all populations of a closed network, in `variables`.

        A station whose rates settle within 64 jobs is a rational factor. Any other stays a series,
        in which a Python function is the undefined `alpha_k` of station k, or `gamma_k_i` for its
        i-th class with rates.
        """
        return plain(generating.generating_function(self._derived.translation))

    @property
    def variables(self) -> tuple[Expr, ...]:
        """The z of each chain."""
        return generating.variables(self._derived.translation)

    @cached_property
    def asymptotics(self) -> tuple[Asymptote, ...]:
        """The limits as the one symbolic population grows, with a case for each bottleneck.

        A case has `bottleneck`, `conditions`, the `leading_term` of G, and the limits of the
        measures.
        """
        derived = self._derived
        if not derived.has_one_population:
            raise MethodError("asymptotics need exactly one population that is a symbol")
        derived.limited(lambda: size_of(derived.model).check("the leading terms"))
        valid = derived.domain + domain.for_utilization(self.network)
        return tuple(asymptotes(derived.translation, valid))

    def to_function(self, of: object = "G", *, exact: bool = False) -> Callable[..., Plain]:
        """Make a function of the network's symbols, which it takes by name or in their order.

        `of` is "G", the name of a measure, or an entry of one. The function takes NumPy arrays,
        and gives NaN where the conditions fail. An `exact` one gives fractions, or raises there.

        An entry whose relative error in doubles is estimated, not proven, to pass 10⁻¹² is computed
        again at a higher precision.

        >>> import exactqn as qn
        >>> result = qn.formula(qn.closed([["a"], ["b"]], ["N"]))
        >>> result.to_function(exact=True)(a=1, b="1/2", N=3)
        mpq(15,8)
        >>> result.to_function(result.throughput["c1"])(a=2, b=1, N=[0, 1, 5000])
        array([       nan, 0.33333333, 0.5       ])
        """
        from exactqn.symbolic.functions import FormulaFunction

        if isinstance(of, str):
            of = getattr(self, _checked("of", of, ("G", *MEASURES), "formula"))
        if not isinstance(of, Measure) and not is_from_sympy(of):
            raise InputError("must be 'G', the name of a measure or an expression", "of")
        formulas = of.tolist() if isinstance(of, Measure) else of
        conditions, whole = self.conditions, domain.whole_symbols(self.network)
        if of is not self.G:
            visiting = self._derived.station_throughputs.intersection(leaves_of(formulas))
            is_other = any(of is getattr(self, x) for x in MEASURES if x != "station_throughput")
            conditions += self._derived.measure_conditions(bool(visiting) and not is_other)
        return FormulaFunction(formulas, self.network.symbols, whole, conditions, exact)

    def to_latex(self, digits: int | None = None) -> str:
        """Set the formulas in an `align*` environment of amsmath, in lines that fit a page."""
        return sections_latex(self._readable_sections, digits)

    def _repr_latex_(self) -> str:
        return sections_latex(self._readable_sections, None, on_pages=False)

    # A notebook would show the HTML of the text in place of the mathematics.
    _repr_html_ = None  # type: ignore[assignment]

    def __reduce__(self) -> tuple[object, ...]:
        return partial(Formula, form=self._form), (self.network, self._only)

    def _shows(self, part: str) -> bool:
        if part == "measures" and self._only:
            return bool(self._asked_measures)
        applies = {
            "generating_function": self._derived.translation.is_closed,
            "asymptotics": self._derived.has_one_population,
            "integral": False,
        }
        return part in self._only if self._only else applies.get(part, True)

    @property
    def _shown_conditions(self) -> tuple[Expr, ...]:
        return self._derived.measure_conditions("station_throughput" in self._only)

    def _places(self, names: Sequence[str] = ()) -> list[tuple[str, tuple[str, ...]]]:
        """List the measures to show, each with its class, or its station and class."""
        stations, classes = self.network.station_names, self.network.class_names
        names = names or self._asked_measures or _USUAL_MEASURES
        by_class = [name for name in _BY_CLASS if name in names]
        by_station = [name for name in _BY_STATION if name in names]
        places: list[tuple[str, tuple[str, ...]]]
        places = [(name, (job_class,)) for job_class in classes for name in by_class]
        for station, visits in zip(stations, self.network.traffic.visits, strict=True):
            visitors = (job_class for job_class, n in zip(classes, visits, strict=True) if n)
            places += [(name, (station, c)) for c in visitors for name in by_station]
        return places

    def _check_measures(self) -> None:
        self._derived.check_measures(len(self._places()), bool(self._asked_measures))

    def _line(self, name: str, at: tuple[str, ...]) -> Line:
        return Line(name, at, getattr(self, name)[at])

    def _unless_too_long(self, derive: Callable[[], T]) -> T | LimitError:
        """Derive the measures, or tell why they are left out where nobody asked for them."""
        try:
            self._check_measures()
            return derive()
        except LimitError as refusal:
            if self._asked_measures:
                raise
            return refusal

    @cached_property
    def _measures(self) -> list[Line] | LimitError:
        return self._unless_too_long(lambda: list(starmap(self._line, self._places())))

    def _limits(self, case: Asymptote) -> list[Line]:
        try:
            self._check_measures()
        except LimitError:
            return []
        names = [name for name in self._asked_measures if name in _USUAL_MEASURES]
        places = self._places(names or _USUAL_MEASURES)
        return [Line(name, at, getattr(case, name)[at], "->") for name, at in places]

    def _sections(
        self, constant: Sequence[Line], measures: Sequence[Line] | LimitError
    ) -> Iterator[Section]:
        if self._shows("G"):
            yield Section(self.network.name, self.conditions, constant)
        if isinstance(measures, LimitError):
            yield Section(f"Left out: {measures}", (), ())
        elif self._shows("measures"):
            inherited = () if self._shows("G") else self.conditions
            yield Section("", (*inherited, *self._shown_conditions), measures)
        if self._shows("integral"):
            yield Section("", self.integral_conditions, [Line("integral", (), self.integral)])
        if self._shows("generating_function"):
            line = Line("generating_function", (), self.generating_function)
            names = ", ".join(map(readable, self.variables))
            heading = f"G is a coefficient of this series in {names}:"
            yield Section(heading, self._derived.domain, [line])
        for case in self.asymptotics if self._shows("asymptotics") else ():
            leading = Line("leading_term", (), case.leading_term, "~")
            yield Section(self._heading(case), case.conditions, [leading, *self._limits(case)])

    def _heading(self, case: Asymptote) -> str:
        (population,) = self._derived.translation.symbolic_populations
        names = ", ".join(case.bottleneck)
        bottleneck = f", with the bottleneck {names}" if names else ""
        return f"As {readable(expanded(population))} grows{bottleneck}:"

    @cached_property
    def _readable_sections(self) -> list[Section]:
        """The sections for a person, in which lines refer to each other."""
        constant: list[Line] = []
        measures: list[Line] | LimitError = []
        if self._shows("measures"):
            asked = self._derived, self._places(), self._shows("G"), self._line
            found = self._unless_too_long(partial(measure_lines, *asked))
            constant, measures = ([], found) if isinstance(found, LimitError) else found
        if self._shows("G") and not constant:
            constant = [constant_line(self._derived)]
        return list(map(polished, self._sections(constant, measures)))

    def _tables(self) -> Sequence[Table]:
        return list(tables(self._readable_sections))

    def _records(self) -> Table:
        """List the lines. The `case` of a limit is its condition, and of `left_out` the cause."""
        rows: list[tuple[object, ...]] = []
        constant = [Line("G", (), self.G)] if self._shows("G") else []
        measures = self._measures if self._shows("measures") else []
        for heading, conditions, lines in self._sections(constant, measures):
            if not lines:
                rows.append(("left_out", "", "", heading, None))
            is_limit = any(line.relation != "=" for line in lines)
            case = " & ".join(f"({parsable(c)})" for c in conditions) if is_limit else ""
            for name, subscripts, value, relation, _ in lines:
                station, job_class = ("", "", *subscripts)[-2:]
                measure = f"{name}_limit" if relation == "->" else name
                rows.append((measure, station, job_class, case, value))
            rows += [("condition", "", "", "", c) for c in conditions if not is_limit]
        header = ("measure", "station", "class", "case", "value")
        return Table(header, [[*map(_as_closed_form, row)] for row in rows])

    def _data(self) -> object:
        data: dict[str, object] = {}
        if self._shows("G"):
            data["G"] = self.G
        if self._shows("G") or self._shows("measures"):
            data["conditions"] = list(self.conditions)
            data["start"] = self.start
        if self._shows("measures"):
            if isinstance(self._measures, LimitError):
                data["left_out"] = str(self._measures)
            else:
                data["measure_conditions"] = list(self._shown_conditions)
                data |= _nested(self._measures)
        if self._shows("integral"):
            data["integral"] = self.integral
            data["integral_conditions"] = list(self.integral_conditions)
        if self._shows("generating_function"):
            data["generating_function"] = self.generating_function
            data["variables"] = list(self.variables)
            if self._derived.domain:
                data.setdefault("conditions", list(self._derived.domain))
        if self._shows("asymptotics"):
            data["asymptotics"] = [
                {
                    "bottleneck": list(case.bottleneck),
                    "conditions": list(case.conditions),
                    "leading_term": case.leading_term,
                    **_nested(self._limits(case)),
                }
                for case in self.asymptotics
            ]
        return map_leaves(data, _as_closed_form)


def _as_closed_form(value: object) -> object:
    return ClosedForm(value) if is_from_sympy(value) else value


def _nested(lines: Sequence[Line]) -> dict[str, object]:
    """Arrange the lines in the shape of the JSON of `solve`."""
    classes: dict[str, dict[str, Expr]] = {}
    stations: dict[str, dict[str, dict[str, Expr]]] = {}
    for name, (*station, job_class), value, *_ in lines:
        table = stations.setdefault(station[0], {}) if station else classes
        table.setdefault(job_class, {})[name] = value
    return {"classes": classes, "stations": stations} if lines else {}


def _checked_parts(only: str | Iterable[str] | None) -> tuple[str, ...]:
    names = only.split(",") if isinstance(only, str) else [str(name) for name in only or ()]
    return tuple(_checked("only", name, PARTS, "part") for name in names)


def _checked(place: str, name: object, choices: Sequence[str], kind: str = "form") -> str:
    if isinstance(name, str) and name in choices:
        return name
    known = {keyword(choice): choice for choice in choices}
    if keyword(str(name)) not in known:
        raise InputError(unknown(kind, str(name), choices), place)
    return known[keyword(str(name))]
