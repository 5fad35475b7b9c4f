"""Solve a closed model to a number of digits, by whichever method is cheapest and proves them.

A value is an enclosure with the run's digits, or exact where the choice was.
"""

from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, islice
from math import ceil, log10
from typing import TypeVar

from gmpy2 import mpq

from exactqn.methods.means import Means
from exactqn.model.closed_model import ClosedModel
from exactqn.numbers.values import Proven, fewest_digits
from exactqn.runtime.errors import LimitError, MethodError
from exactqn.runtime.limits import Cost
from exactqn.runtime.run import Run
from exactqn.solver.chooser import Choice, cheapest_choice
from exactqn.solver.schedule import Schedule, Scheduler, Subproblem

T = TypeVar("T")


class TooFewDigits(LimitError):
    """The limits allow `lacking` fewer digits than a `Certifier` was asked for."""

    lacking: int

    @classmethod
    def of(cls, cause: str, lacking: int) -> "TooFewDigits":
        error = cls(cause)
        error.lacking = lacking
        return error

    def told(self, digits: int) -> LimitError:
        """Return the error as it is told to a user who asked for so many digits."""
        most = f"only {digits - self.lacking}" if digits > self.lacking else "none"
        return LimitError(f"{most} of the {digits} digits can be proven: {self.cause}")


@dataclass(frozen=True)
class Certifier(Scheduler):
    """The solver for certified digits.

    With `keeps_exact`, a result that took exact choices alone is to be reported as exact.
    `spares_largest` is explained at `runs_for`.
    """

    keeps_exact: bool = False
    spares_largest: bool = True

    @property
    def digits(self) -> int:
        assert self.run.digits is not None
        return self.run.digits

    def with_digits(self, digits: int) -> "Certifier":
        return replace(self, run=replace(self.run, digits=digits))

    def runs_for(self, parts: Sequence[ClosedModel]) -> list[Run]:
        """Give the parts more digits, since G is their product and their widths add up.

        One more digit can take a wider format, and methods mostly leave some room. So a part with
        more classes than any other is spared it, until the product is found to be too wide.
        """
        finer = self.with_digits(self.digits + ceil(log10(len(parts) or 1))).run
        classes = [part.classes for part in parts]
        runs = [finer] * len(parts)
        if self.spares_largest and classes.count(most := max(classes, default=0)) == 1:
            runs[classes.index(most)] = self.run
        return runs

    def constant(self, model: ClosedModel, schedule: Schedule | None = None) -> Proven:
        def solve(choice: Choice, part: ClosedModel, run: Run) -> Proven:
            return choice.method.algorithm.constant(part, run)

        schedule, constants = self._solved(
            model, schedule, solve, lambda G, most: fewest_digits([G], most)
        )
        whole = schedule.whole
        constant = whole.enclosed_constant(constants, self.digits) if whole else constants[0]
        if self._product_lacks_digits(constant):
            return replace(self, spares_largest=False).constant(model)
        return constant

    def means(
        self, model: ClosedModel, schedule: Schedule | None = None
    ) -> tuple[str, Means[Proven]]:
        """Return the name of the method that ran, and its result."""

        def solve(choice: Choice, part: ClosedModel, run: Run) -> Means[Proven]:
            means = choice.method.algorithm.means(part, run)
            return _with_known_lengths(part, means) if choice.is_certified else means

        schedule, results = self._solved(model, schedule, solve, _digits_of)
        if schedule.whole is None:
            return schedule.method, results[0]
        constant = schedule.whole.enclosed_constant([own.constant for own in results], self.digits)
        if self._product_lacks_digits(constant):
            return replace(self, spares_largest=False).means(model)
        return schedule.method, schedule.whole.means(results, constant)

    def sweep(
        self, model: ClosedModel, r: int, schedule: Schedule | None = None
    ) -> Iterator[tuple[str, Means[Proven]]]:
        """Yield `means` with 0, 1, … jobs of class r, solving again where one pass lacks digits."""
        from exactqn.solver.sweep import one_pass, populations_up_to

        plan = one_pass(self, model, r, schedule or self.schedule(model))
        populations = populations_up_to(model, r)
        found: dict[int, tuple[str, Means[Proven]]] = {}
        if plan:
            method, run = plan.choice.method, plan.choice.own(self.run)
            for n, means in enumerate(method.algorithm.means_at(plan.model, populations, run)):
                is_proven = _digits_of(means, self.digits) == self.digits
                if is_proven and any(populations[n]):  # Without jobs, G is exactly 1.
                    found[n] = method.name, plan.restored(means)
        for n, population in enumerate(populations):
            run = self.run.part(n / len(populations), (n + 1) / len(populations))
            alone = replace(self, run=replace(run, progress=Run.progress) if plan else run)
            yield found.get(n) or alone.means(replace(model, population=population))

    def occupancy(self, model: ClosedModel, k: int, r: int | None = None) -> list[Proven]:
        """List the probabilities of `Solver.occupancy`."""
        from exactqn.solver.occupancy import Observed, distribution, least_cost

        reached = []

        def solve(choice: Choice, observed: Observed) -> Sequence[Proven]:
            try:
                found = choice.method.distributing.occupancy(*observed, choice.own(self.run))
            except (LimitError, MethodError):
                if choice.is_certified:
                    return []
                raise
            reached.append(fewest_digits(found, self.digits))
            return found if reached[-1] == self.digits else []

        try:
            return distribution(model, k, r, self.run, solve)
        except LimitError as refusal:
            if reached:
                raise TooFewDigits.of(refusal.cause, self.digits - max(reached)) from None
            raise self.refused(refusal, lambda own: least_cost(model, k, r, own.run)) from None

    def _product_lacks_digits(self, constant: Proven) -> bool:
        return self.spares_largest and fewest_digits([constant], self.digits) < self.digits

    def _solved(
        self,
        model: ClosedModel,
        schedule: Schedule | None,
        solve: Callable[[Choice, ClosedModel, Run], T],
        digits_of: Callable[[T, int], int],
    ) -> tuple[Schedule, list[T]]:
        """Return the schedule as it was carried out, and the result of each part."""
        schedule = schedule or self.schedule(model)
        try:
            self.check(model, schedule)
        except LimitError as refusal:
            raise self.refused(refusal, lambda fewer: fewer.schedule(model).cost) from None
        runs = self.runs_for([part.model for part in schedule.subproblems])
        solved = [
            self._proven(part, replace(share, digits=run.digits), solve, digits_of)
            for (part, share), run in zip(schedule.shares(self.run), runs, strict=True)
        ]
        self.run.progress(1)
        parts = [part for part, _ in solved]
        return replace(schedule, subproblems=parts), [result for _, result in solved]

    def _proven(
        self,
        part: Subproblem,
        run: Run,
        solve: Callable[[Choice, ClosedModel, Run], T],
        digits_of: Callable[[T, int], int],
    ) -> tuple[Subproblem, T]:
        """Take one choice after another, the cheapest first, until one proves the digits."""
        digits, most = run.digits or self.digits, 0
        tried: set[Choice] = set()
        while True:
            try:
                result = solve(part.choice, part.model, part.choice.own(run))
            except (LimitError, MethodError):
                if self.named or not part.choice.is_certified:
                    raise
            else:
                most = max(most, digits_of(result, digits))
                if most == digits:
                    return part, result
            if self.named:
                cause = f"the method {self.method} reaches no more; try the method auto"
                raise TooFewDigits.of(cause, digits - most)
            tried.add(part.choice)
            part = Subproblem(part.model, *cheapest_choice(part.model, run, tried))
            try:
                part.cost.check(f"the next method, {part.choice.method.name},", "ask for fewer")
            except LimitError as refusal:
                raise TooFewDigits.of(refusal.cause, digits - most) from None

    def refused(self, refusal: LimitError, cost: Callable[["Certifier"], Cost]) -> TooFewDigits:
        """Add to a refusal the most digits whose estimate is within the limits."""

        def is_refused(digits: int) -> bool:
            try:
                return not cost(self.with_digits(digits)).fits()
            except MethodError:
                return True

        most = 1  # It doubles, since an estimate for many digits is itself slow.
        while 2 * most < self.digits and not is_refused(2 * most):
            most *= 2
        most += bisect_left(range(most + 1, min(2 * most, self.digits)), True, key=is_refused)
        return TooFewDigits.of(refusal.cause, self.digits - most)


def _with_known_lengths(model: ClosedModel, means: Means[Proven]) -> Means[Proven]:
    """Make exact the queue length of a class that visits one queue and does not think."""
    lengths = means.queue_length
    for r in (r for r, think in enumerate(model.think) if not think):
        visited = (k for k, row in enumerate(model.demands) if row[r])
        if len(places := list(islice(visited, 2))) == 1:
            row = [*lengths[places[0]]]
            row[r] = mpq(model.population[r])
            lengths = [*lengths[: places[0]], row, *lengths[places[0] + 1 :]]
    return replace(means, queue_length=lengths)


def _digits_of(means: Means[Proven], most: int) -> int:
    """Count the digits, up to `most`, that G and every mean have."""
    if means.proven_digits >= most:
        return most
    waiting = filter(None, means.waiting_jobs or ())
    values = chain([means.constant], means.throughput, *means.queue_length, *waiting)
    return fewest_digits(filter(None, values), most)
