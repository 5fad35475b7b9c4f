"""What the module of an algorithm has, and what it returns."""

from collections.abc import Callable, Sequence
from typing import Generic, NamedTuple, Protocol

from flint import arb

from exactqn.methods.means import Means, MeansWithoutConstant, Work
from exactqn.model.closed_model import ClosedModel
from exactqn.numbers.arithmetic import F
from exactqn.numbers.finite_precision import FinitePrecision


class ScaledMeans(NamedTuple, Generic[F]):
    """Means whose G is held in a form that stays in range, such as its logarithm.

    `constant` evaluates that as a ball, at the working precision.
    """

    constant: Callable[[], arb]
    throughput: Sequence[F]
    queue_length: Sequence[Sequence[F]]


class InFinitePrecision(Protocol):
    """The functions of a studied algorithm, such as a method with `any_arithmetic`."""

    def work(self, model: ClosedModel) -> Work:
        """Count `means_in`, at once for any size, or raise `MethodError` if it does not apply."""

    def means_in(
        self, model: ClosedModel, arithmetic: FinitePrecision[F]
    ) -> Means[F] | MeansWithoutConstant[F] | ScaledMeans[F]:
        """Compute the means of a model with jobs, from its own unscaled numbers."""
