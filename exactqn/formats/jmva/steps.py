"""The steps of a `.jmva` file, each with its model and the results stored for it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, partial
from xml.etree.ElementTree import Element

from exactqn.formats.jmva.document import parse_model
from exactqn.formats.jmva.parameters import Parameters
from exactqn.formats.jmva.results import StoredResults, read_results
from exactqn.formats.jmva.what_if import labelled_steps, tables_at
from exactqn.model.network import Network
from exactqn.model.schema import Tables
from exactqn.numbers.rationals import whole
from exactqn.runtime.errors import InputError, located, quoted


@dataclass(frozen=True)
class JmvaStep:
    """One model and the results stored for it. `label` is "" for the base model."""

    label: str
    _tables: Callable[[], tuple[Tables, Tables]] = field(repr=False)
    # Where the reader did not take the file to the letter.
    notes: tuple[str, ...]
    results: list[StoredResults] = field(default_factory=list)

    @cached_property
    def _model(self) -> tuple[Network, tuple[str, ...]]:
        with located(f"whatIf, {self.label}" if self.label else None):
            return _without_idle_classes(*self._tables())

    @property
    def network(self) -> Network:
        """The model with JMVA's own stations, less the classes `left_out`."""
        return self._model[0]

    @property
    def left_out(self) -> tuple[str, ...]:
        """The classes that have jobs but no demand anywhere, which no solution can have."""
        return self._model[1]


def read_steps(text: str) -> list[JmvaStep]:
    """Read a step for each value of the what-if analysis, or one for a file without any.

    The base model of an analysis is a step, the first, only if results are stored for it.
    """
    model = parse_model(text)
    parameters = Parameters(model)
    notes = tuple(parameters.notes)
    base = JmvaStep("", lambda: (parameters.classes, parameters.stations), notes)
    with located("whatIf"):
        steps = [
            JmvaStep(label, partial(tables_at, parameters, what_if, value), notes)
            for label, what_if, value in labelled_steps(model)
        ]
    for number, solutions in enumerate(model.findall("solutions"), 1):
        with located(f"solutions {number}"):
            step = _step_of(solutions, steps) or base
            step.results.extend(read_results(solutions, parameters))
    return [base, *steps] if base.results or not steps else steps


def _step_of(solutions: Element, steps: list[JmvaStep]) -> JmvaStep | None:
    if "iteration" not in solutions.attrib:
        return None
    iteration = whole(solutions.get("iteration"))
    if iteration >= len(steps):
        cause = f"is for iteration {quoted(iteration)}, but there are {len(steps)} what-if values"
        raise InputError(cause)
    return steps[iteration]


def _without_idle_classes(classes: Tables, stations: Tables) -> tuple[Network, tuple[str, ...]]:
    def has_demand(name: str) -> bool:
        return any(keys["service"][name] and keys["visits"][name] for keys in stations.values())

    kept = {n: keys for n, keys in classes.items() if not keys.get("population") or has_demand(n)}
    kept = kept or classes
    narrowed = {
        station: keys | {key: {n: keys[key][n] for n in kept} for key in ("service", "visits")}
        for station, keys in stations.items()
    }
    return Network(kept, narrowed), tuple(name for name in classes if name not in kept)
