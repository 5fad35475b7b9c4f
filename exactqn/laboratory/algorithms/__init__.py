"""The laboratory's algorithms: each method that takes any arithmetic, and some that only round.

Like a method, each is a module with `means_in` and `work`, which is imported when it is first used.
"""

from __future__ import annotations

from collections.abc import Iterator
from importlib import import_module
from typing import TYPE_CHECKING, NamedTuple

from exactqn.methods.table import METHODS, Method, RateKind

if TYPE_CHECKING:
    from exactqn.laboratory.algorithms.protocol import InFinitePrecision


class StudiedAlgorithm(NamedTuple):
    """`rates` is as for a `Method`. With `is_conditioned`, a study has its condition numbers."""

    path: str
    rates: RateKind = "by class"
    is_conditioned: bool = False

    @property
    def module(self) -> InFinitePrecision:
        return import_module(self.path, __name__)


# By the method that they vary.
_VARIATIONS = {
    "convolution": {
        "scaled-convolution": StudiedAlgorithm(".scaled_convolution"),
        "log-convolution": StudiedAlgorithm(".log_convolution"),
    },
    "mva": {
        "load-dependent-mva": StudiedAlgorithm(".full_distributions"),
        "conditional-mva": StudiedAlgorithm(".conditional_mva", "by total"),
    },
    "finite-difference": {"trapezoid": StudiedAlgorithm(".trapezoid", "by total")},
}


def _algorithms(method: Method) -> Iterator[tuple[str, StudiedAlgorithm]]:
    # A method that simplifies needs exact numbers to reduce rates to fixed ones.
    rates = "fixed" if method.simplifies else method.rates
    yield method.name, StudiedAlgorithm(f"exactqn.methods.{method.module}", rates)
    yield from _VARIATIONS.get(method.name, {}).items()


ALGORITHMS = dict(entry for m in METHODS.values() if m.any_arithmetic for entry in _algorithms(m))
ALGORITHMS["cubature"] = StudiedAlgorithm("exactqn.methods.cubature", "fixed")
ALGORITHMS["mom"] = ALGORITHMS["mom"]._replace(is_conditioned=True)
