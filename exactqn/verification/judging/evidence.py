"""The given and the exact values as balls, from which the laws and the hints are checked."""

from collections.abc import Collection, Mapping
from functools import cache

from flint import arb

from exactqn.analysis.solution import Solution
from exactqn.numbers.values import ball_of
from exactqn.runtime.errors import quoted
from exactqn.verification.judging.deviation import Deviation
from exactqn.verification.quantities import Quantity, exact_value


class Evidence:
    """The given and the exact values, by measure, station k and class r.

    A given ball holds its rounding and its tolerance, so that neither can cause a finding.
    At the stations `loads`, the utilization is X · demand, whatever their servers and rates.
    """

    def __init__(
        self, solution: Solution, deviations: Mapping[Quantity, Deviation], loads: Collection[int]
    ) -> None:
        self.network, self.solution = solution.network, solution
        self.deviations, self.loads = deviations, loads
        self.given = {quantity: value.enclosure() for quantity, value in deviations.items()}
        self.exact = cache(self._exact)

    def of(self, measure: str, k: int | None = None, r: int | None = None) -> arb:
        """Return a given value. One that was not given is NaN, which contradicts nothing."""
        return self.given.get(Quantity(measure, k, r), arb.nan())

    def _exact(self, measure: str, k: int | None = None, r: int | None = None) -> arb:
        value = exact_value(self.solution, Quantity(measure, k, r))
        return arb.nan() if value is None else ball_of(value)

    def place(self, k: int | None, r: int | None) -> str:
        station, job_class = Quantity("", k, r).names(self.network)
        parts = [(job_class, "class"), (station, "station")]
        return " at ".join(f"{kind} {quoted(name)}" for name, kind in parts if name is not None)
