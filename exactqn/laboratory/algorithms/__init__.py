"""The laboratory's algorithms: each method that takes any arithmetic, and some that only round."""

from collections.abc import Callable, Iterator
from typing import NamedTuple, Protocol

from exactqn.laboratory.algorithms import (
    conditional_mva,
    full_distributions,
    log_convolution,
    scaled_convolution,
    trapezoid,
)
from exactqn.laboratory.algorithms.values import Values
from exactqn.methods import cubature
from exactqn.methods.means import Work
from exactqn.methods.mom import class_oriented, multi_branched, original
from exactqn.methods.mom.variant import Variant
from exactqn.methods.protocols import InAnyArithmetic
from exactqn.methods.table import METHODS, Method, RateKind, takes_rates
from exactqn.model.closed_model import ClosedModel
from exactqn.numbers.arithmetic import F
from exactqn.numbers.finite_precision import FinitePrecision


class Program(Protocol):
    def __call__(self, model: ClosedModel, arithmetic: FinitePrecision[F], /) -> Values[F]: ...


class Algorithm(NamedTuple):
    """`work` answers at once for any size, and raises `MethodError` if `run` does not apply.

    `rates` is as for a method. A Method of Moments has a `variant`, which knows if it is singular.
    """

    run: Program
    work: Callable[[ClosedModel], Work]
    rates: RateKind = "by class"
    variant: Variant | None = None

    def takes(self, model: ClosedModel) -> bool:
        return takes_rates(self.rates, model)


_VARIATIONS = {
    "convolution": {
        "scaled-convolution": Algorithm(scaled_convolution.run, scaled_convolution.work),
        "log-convolution": Algorithm(log_convolution.run, log_convolution.work),
    },
    "mva": {
        "load-dependent-mva": Algorithm(full_distributions.run, full_distributions.work),
        "conditional-mva": Algorithm(conditional_mva.run, conditional_mva.work, "by total"),
    },
    "finite-difference": {"trapezoid": Algorithm(trapezoid.run, trapezoid.work, "by total")},
}
_VARIANTS = {v.name: v for v in (original.VARIANT, class_oriented.VARIANT, multi_branched.VARIANT)}


def _of_module(module: Callable[[], InAnyArithmetic], rates: RateKind) -> Algorithm:
    """Make an algorithm of a module that is loaded when it is first used."""

    def run(model: ClosedModel, arithmetic: FinitePrecision[F]) -> Values[F]:
        return Values.of(module().means_in(model, arithmetic), arithmetic)

    return Algorithm(run, lambda model: module().work(model), rates)


def _algorithms(method: Method) -> Iterator[tuple[str, Algorithm]]:
    # A method that simplifies needs exact numbers to reduce rates to fixed ones.
    own = _of_module(
        lambda: method.in_any_arithmetic, "fixed" if method.simplifies else method.rates
    )
    yield method.name, own._replace(variant=_VARIANTS.get(method.name))
    yield from _VARIATIONS.get(method.name, {}).items()


ALGORITHMS = dict(entry for m in METHODS.values() if m.any_arithmetic for entry in _algorithms(m))
ALGORITHMS["cubature"] = _of_module(lambda: cubature, "fixed")
