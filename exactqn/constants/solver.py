"""The one door to the methods: choose, check the limits, run."""

from dataclasses import dataclass, field

from exactqn.constants.means import Means, Run
from exactqn.constants.methods import Method, method_named
from exactqn.model.closed_model import ClosedModel
from exactqn.model.ratio import Exact


@dataclass(frozen=True)
class Solver:
    method: str = "auto"
    run: Run = field(default_factory=Run)

    def constant(self, model: ClosedModel) -> Exact:
        return self._checked(model)[1].constant(model, self.run)

    def means(self, model: ClosedModel) -> tuple[str, Means]:
        """The name of the method that ran, and its result."""
        name, method = self._checked(model)
        return name, method.means(model, self.run)

    def _checked(self, model: ClosedModel) -> tuple[str, Method]:
        name = "convolution" if self.method == "auto" else self.method
        method = method_named(name)
        method.cost(model, self.run).check(f"the method {name}")
        return name, method
