"""The functions that a method's module has: those of `Algorithm`, and what its record adds.

One with `any_arithmetic` also follows `InFinitePrecision` of the laboratory, for any `Field`.
`.ci/protocols.py` has mypy hold each module to the protocols that its record promises.
"""

from collections.abc import Sequence
from math import inf
from typing import Protocol, TypeVar

from gmpy2 import mpq

from exactqn.methods.means import Means
from exactqn.methods.mom.step import Step
from exactqn.model.closed_model import ClosedModel
from exactqn.numbers.ratio import Exact
from exactqn.runtime.limits import Cost
from exactqn.runtime.run import Run

T_co = TypeVar("T_co", covariant=True)


class Algorithm(Protocol[T_co]):
    """A model may have no queues, empty classes, zero demands, ties and fractional copies."""

    def cost(self, model: ClosedModel, run: Run) -> Cost:
        """Estimate `means`, at once for any size, or raise `MethodError` if it does not apply."""

    def constant(self, model: ClosedModel, run: Run) -> T_co:
        """Compute G, for a model that `cost` accepts."""

    def means(self, model: ClosedModel, run: Run) -> Means[T_co]:
        """Compute G and the means, for a model that `cost` accepts."""


class Sweeping(Protocol[T_co]):
    """What a method with `sweeps` adds."""

    def sweep_cost(self, model: ClosedModel, r: int, run: Run) -> Cost:
        """Estimate `means_at` for every population of class r up to its own."""

    def means_at(
        self, model: ClosedModel, populations: Sequence[tuple[int, ...]], run: Run
    ) -> Sequence[Means[T_co]]:
        """Compute the means at several populations, none above the model's own, in one pass."""


class Distributing(Protocol[T_co]):
    """What the module that a record names in `distributions` has."""

    def occupancy_cost(self, model: ClosedModel, k: int, r: int | None, run: Run) -> Cost:
        """Estimate `occupancy`, or raise `MethodError` if it does not apply."""

    def occupancy(self, model: ClosedModel, k: int, r: int | None, run: Run) -> Sequence[T_co]:
        """Compute P(0), P(1), … for all jobs, or those of class r, at one copy of queue k."""


class Searching(Protocol):
    """What a method with `searches` adds."""

    def cost(self, model: ClosedModel, run: Run, rival_seconds: float = inf) -> Cost:
        """Estimate `means`, in a small share of that time or of the rival's."""


class Planning(Protocol):
    """What a method with `plans` adds."""

    def least_seconds(self, model: ClosedModel) -> float:
        """Estimate what `cost` itself takes."""


class MethodModule(Searching, Algorithm[Exact], Sweeping[Exact], Planning, Protocol):
    """A method's module as the solver sees it. Its record says which of the additions it has."""


class WithMatrices(Protocol):
    """What the module named in `matrices` has, for a fixed-rate model with a class and a queue."""

    def last_step(
        self, model: ClosedModel, branching: int | None, probe: ClosedModel
    ) -> Step[mpq | int]:
        """Build the step that adds the last job, choosing independent equations by the probe."""

    def step_order(self, model: ClosedModel, branching: int | None) -> int:
        """Count the rows of `last_step`."""
