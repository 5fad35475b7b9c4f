"""Solve a closed model exactly: schedule it, check the limits, and run."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from exactqn.methods.means import Means
from exactqn.model.closed_model import ClosedModel
from exactqn.numbers.ratio import Exact
from exactqn.solver.chooser import Choice
from exactqn.solver.schedule import Schedule, Scheduler


class Solver(Scheduler):
    """A caller that has made the `schedule` of a model may pass it on, which spares a second."""

    def constant(self, model: ClosedModel, schedule: Schedule | None = None) -> Exact:
        self.check(model, schedule := schedule or self.schedule(model))
        shares = schedule.shares(self.run)
        constants = [part.choice.method.algorithm.constant(part.model, run) for part, run in shares]
        self.run.progress(1)
        return schedule.whole.constant(constants) if schedule.whole else constants[0]

    def means(
        self, model: ClosedModel, schedule: Schedule | None = None
    ) -> tuple[str, Means[Exact]]:
        """Return the name of the method that ran, and its result."""
        self.check(model, schedule := schedule or self.schedule(model))
        shares = schedule.shares(self.run)
        results = [part.choice.method.algorithm.means(part.model, run) for part, run in shares]
        self.run.progress(1)
        if schedule.whole is None:
            return schedule.method, results[0]
        constant = schedule.whole.constant([result.constant for result in results])
        return schedule.method, schedule.whole.means(results, constant)

    def sweep(
        self, model: ClosedModel, r: int, schedule: Schedule | None = None
    ) -> Iterator[tuple[str, Means[Exact]]]:
        """Yield `means` with 0, 1, … jobs of class r, up to its population."""
        from exactqn.solver.sweep import one_pass, populations_up_to

        if plan := one_pass(self, model, r, schedule or self.schedule(model)):
            method = plan.choice.method
            results = method.algorithm.means_at(plan.model, populations_up_to(model, r), self.run)
            return ((method.name, plan.restored(means)) for means in results)
        count = model.population[r] + 1
        return (
            replace(self, run=self.run.part(n / count, (n + 1) / count)).means(
                replace(model, population=population)
            )
            for n, population in enumerate(populations_up_to(model, r))
        )

    def occupancy(self, model: ClosedModel, k: int, r: int | None = None) -> list[Exact]:
        """List the probability of each number of jobs, all or of class r, at one copy of queue k.

        A fractional number of copies counts as one station.
        """
        from exactqn.solver.occupancy import Observed, distribution

        def solve(choice: Choice, observed: Observed) -> Sequence[Exact]:
            return choice.method.distributing.occupancy(*observed, self.run)

        return distribution(model, k, r, self.run, solve)
