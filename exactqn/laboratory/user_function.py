"""A user's `function(demands, population, think, servers)` as the subject of a study."""

from __future__ import annotations

import inspect
import math
import traceback
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import TypeAlias, cast

import numpy as np

from exactqn.analysis.solve import solve
from exactqn.laboratory.number_format import NumberFormat
from exactqn.laboratory.scalars.arrays import Array, NumPyScalars
from exactqn.laboratory.scalars.scalar import OutOfOperations, Scalar, Scalars
from exactqn.laboratory.scalars.shadow import Shadows
from exactqn.laboratory.scalars.sites import Site, is_of_algorithm
from exactqn.laboratory.subject import Subject
from exactqn.laboratory.trial import Computed, Trial
from exactqn.methods.means import Work
from exactqn.model.closed_model import ClosedModel
from exactqn.model.demand_matrix import closed
from exactqn.model.network import Network
from exactqn.numbers.rationals import rational
from exactqn.numbers.values import Value
from exactqn.runtime.errors import Error, InputError, located
from exactqn.runtime.limits import current_limits, past_limit
from exactqn.runtime.prices import price
from exactqn.solver.solver import Solver
from exactqn.testing.inputs import arrays
from exactqn.verification.matching import matched
from exactqn.verification.quantities import LOGARITHMS, Quantity, exact_value
from exactqn.verification.readers import read_object

Function: TypeAlias = Callable[..., object]

_SIGNATURE = "(demands, population, think, servers)"
# An exception with so many bits is a fault of the function, not of rounding.
_PROBE = NumberFormat("mpfr", 1024)
_RUNS = 40
_KEEP_ARRAYS = "make arrays with np.zeros_like(demands, shape=…) or np.array(…, like=demands)"


class _NumPyShadows(NumPyScalars, Shadows):
    """Shadows that answer NumPy's calls. Our own algorithms need not wait for it to load."""


class UserFunction(Subject):
    """A user's function. A first run with many bits shows its faults, and counts its work."""

    most_bits = 2**15
    shadows = _NumPyShadows
    may_be_wrong = True

    def __init__(self, network: Network, function: Function) -> None:
        named = function if hasattr(function, "__name__") else getattr(function, "func", function)
        name = str(getattr(named, "__name__", type(named).__name__))
        _check_signature(name, function)
        with located(f"the function {name}"):
            demands, population, think, servers = arrays(network, object)
        jobs = [int(count) for count in population]
        rates = [range(1, min(int(count), max(sum(jobs), 1)) + 1) for count in servers]
        model = ClosedModel.of(demands, jobs, list(map(rational, think)), rates=rates)
        super().__init__(name, model, network.class_names)
        self._network, self._function, self._servers = network, function, servers
        self._raised: Error | None = None
        Solver().schedule(model).cost.check(f"the study of {name}")
        self._operations = self._probe()

    def work(self) -> Work:
        slowdown = price(scalar_operation=1) / price(rounded_operation=1)
        return Work(slowdown * self._operations, 0)

    def budget(self, bits: int) -> float:
        return (30 * self._operations + 1e4) * (1 + bits / _PROBE.bits)

    def trial(self, model: ClosedModel, form: NumberFormat) -> Trial:
        arithmetic = NumPyScalars(form.arithmetic(), self.budget(form.bits))
        return Trial.of(partial(self.run, model, arithmetic), arithmetic)

    def run(self, model: ClosedModel, arithmetic: Scalars) -> Computed[Scalar]:
        """Call the function. Where few bits make it raise or never end, that is a failure."""
        try:
            results = self._call(model, arithmetic)
        except OutOfOperations:
            arithmetic.failures.add("endless loop")
        except _Raised as raised:
            self._raised = self._raised or raised.error
            self.note(f"The first exception: {self._raised}")
            arithmetic.failures.add("exception")
        else:
            return self._values(results, model, arithmetic)
        return {}

    def solve(self, model: ClosedModel) -> Callable[[Quantity], Value]:
        network = closed(model.demands, model.population, model.think, servers=self._servers)
        # `_values` leaves out the quantities that have no value.
        return cast(Callable[[Quantity], Value], partial(exact_value, solve(network)))

    def _probe(self) -> int:
        """Run with many bits, where any failure is an error, and count the operations."""
        budget = current_limits().seconds / price(scalar_operation=_RUNS)
        arithmetic = NumPyScalars(_PROBE.floats(), budget)
        try:
            with arithmetic.running():
                results = self._call(self.model, arithmetic)
                doubles = list(arithmetic.doubles.items())
                self._values(results, self.model, arithmetic)
        except OutOfOperations:
            cause = f"the study of {self.name} would take more than the time allowed"
            raise past_limit("seconds", cause, "use fewer jobs") from None
        except _Raised as raised:
            raise raised.error from raised.__cause__
        for site, double in doubles[:5]:
            self.note(f"{site} takes in {double!r}, a double, with 16 digits in any arithmetic.")
        return arithmetic.count

    def _call(self, model: ClosedModel, arithmetic: Scalars) -> object:
        demands = np.empty((model.queues, model.classes), object)
        demands.flat[:] = arithmetic.numbers(D for row in model.demands for D in row)
        think = np.array(arithmetic.numbers(model.think), object)
        try:
            with np.errstate(all="ignore"):
                return self._function(
                    Array.of(demands, arithmetic),
                    np.array(model.population),
                    Array.of(think, arithmetic),
                    self._servers.copy(),
                )
        except (Exception, SystemExit) as error:
            raise _Raised(error_at_line(error)) from error
        finally:
            if arithmetic.escapes:
                raise _escape_error(arithmetic.escapes) from None

    def _values(self, results: object, model: ClosedModel, arithmetic: Scalars) -> Computed[Scalar]:
        """Match the results to the model as `verify` does, which is shown their positions."""
        with located(f"the results of {self.name}"):
            if not isinstance(results, Mapping | list) and not hasattr(results, "to_dict"):
                example = "{'throughput': X, 'queue_length': Q} or {'G': G}"
                kind = type(results).__name__.replace("Scalar", "number").lower()
                raise InputError(f"return measures by name, as in {example}; this is a bare {kind}")
            reading = read_object(results, self._network)
            entries = [entry for entry in reading.entries if entry.population is None]
            numbered = [entry._replace(value=i) for i, entry in enumerate(entries)]
            found = matched(replace(reading, entries=numbered), self._network)
            for why in found.unmatched[:3]:
                self.note(f"Not judged: {why}")
            exact, measures = self.exact(model), {}
            for match in found.values:
                quantity, value = match.quantity, entries[int(match.given.mantissa)].value
                if quantity.measure in LOGARITHMS or exact(quantity) is not None:
                    if isinstance(value, float | np.floating) and value % 1 > 0:
                        self.note(
                            f"{quantity.measure} is returned as a double, so it was not computed "
                            "in the arithmetic that is studied."
                        )
                    try:
                        measures[quantity] = arithmetic.take(value)
                    except (TypeError, ValueError) as error:
                        raise InputError(f"{match.place}: {error}") from None
            if not measures:
                raise InputError("none of them has an exact value to compare with")
        return measures


class _Raised(Exception):
    """The user's function has raised, as `error` restates it."""

    def __init__(self, error: Error) -> None:
        self.error = error


def error_at_line(error: BaseException) -> InputError:
    """Restate an exception of a user's code with its innermost line there."""
    frames = traceback.walk_tb(error.__traceback__.tb_next if error.__traceback__ else None)
    sites = [Site.of(frame, line) for frame, line in frames if is_of_algorithm(frame)]
    cause = f"{type(error).__name__}: {error}".removesuffix(": ")
    if isinstance(error, TypeError) and "complex" in cause:
        cause += ". The laboratory's numbers are real: keep the two parts of a complex one apart"
    elif isinstance(error, TypeError) and any(word in cause for word in ("ufunc", "dtype")):
        cause += (
            f". The laboratory's numbers are not doubles: {_KEEP_ARRAYS}; compiled routines, "
            "other than np.linalg's solve, inv and det, cannot take them"
        )
    return (
        InputError(cause, f"line {sites[-1].line}", sites[-1].file) if sites else InputError(cause)
    )


def _escape_error(escapes: Mapping[Site, str]) -> InputError:
    (first, action), *others = escapes.items()
    cause = f"a number escapes to a double, which would spoil the study: {_remedy(action)}"
    more = [f"also {site.file}, line {site.line}: {_remedy(action)}" for site, action in others[:8]]
    if more:
        cause += f" ({'; '.join(more)})"
    return InputError(cause, f"line {first.line}", first.file)


def _remedy(action: str) -> str:
    """Say what to write in place of an action that turns a number into a double."""
    if action in ("store", "+=", "-=", "*=", "/="):
        return f"it goes into an array of floats, so {_KEEP_ARRAYS}"
    if action in ("array", "asarray", "astype", "fromiter"):
        return f"{action} makes an array of floats, so leave out the type"
    if action in ("float", "float64"):
        return f"leave out {action}(…)"
    if action in ("frexp", "ldexp", "hypot"):
        return f"write np.{action} for math.{action}"
    instead = {"pow": "**", "fabs": "abs", "fsum": "sum", "lgamma": "scipy.special.gammaln"}
    if action in instead or (hasattr(Scalar, action) and hasattr(math, action)):
        return f"write {instead.get(action, f'np.{action}')} for math.{action}"
    return f"{action or 'a function here'} computes in doubles"


def _check_signature(name: str, function: Function) -> None:
    try:
        inspect.signature(function).bind(*range(4))
    except TypeError as error:
        raise InputError(f"must take {_SIGNATURE}: {error}", f"the function {name}") from None
    except ValueError:
        return  # A compiled function may have no signature to check.
