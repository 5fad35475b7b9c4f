"""The given and the exact values as balls, for the laws and the hints to reason with."""

from collections.abc import Collection, Mapping

from flint import arb

from exactqn.analysis.solution import Solution
from exactqn.numbers.values import ball_of
from exactqn.runtime.errors import quoted
from exactqn.verification.judging.deviation import Judged
from exactqn.verification.quantities import Quantity, exact_value


class Evidence:
    """A given ball holds its rounding and its tolerance, so that no finding is their effect.

    At the stations `loads`, the utilization is X · demand, whatever their servers and rates.
    """

    def __init__(
        self, solution: Solution, judged: Mapping[Quantity, Judged], loads: Collection[int]
    ) -> None:
        self.network, self.solution = solution.network, solution
        self.judged, self.loads = judged, loads
        self.given = {quantity: value.enclosure() for quantity, value in judged.items()}
        self._exact: dict[Quantity, arb] = {}

    def of(self, measure: str, k: int | None = None, r: int | None = None) -> arb:
        """Return a given value. One that was not given is NaN, which contradicts nothing."""
        return self.given.get(Quantity(measure, k, r), arb.nan())

    def exact(self, measure: str, k: int | None = None, r: int | None = None) -> arb:
        quantity = Quantity(measure, k, r)
        if quantity not in self._exact:
            value = exact_value(self.solution, quantity)
            self._exact[quantity] = arb.nan() if value is None else ball_of(value)
        return self._exact[quantity]

    def place(self, k: int | None, r: int | None) -> str:
        station, job_class = Quantity("", k, r).names(self.network)
        parts = [(job_class, "class"), (station, "station")]
        return " at ".join(f"{kind} {quoted(name)}" for name, kind in parts if name is not None)
