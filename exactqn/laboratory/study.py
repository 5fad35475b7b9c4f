"""Trials of one algorithm on the way from one job a class to the full population."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from math import ceil, log2, log10

from flint import arb
from gmpy2 import mpq

from exactqn.bounding.holder.inequality import log2_bound
from exactqn.laboratory.algorithms.values import CONSTANT
from exactqn.laboratory.findings import FAILURES, Accuracy, Loss, Sample
from exactqn.laboratory.number_format import Precision
from exactqn.laboratory.subject import Subject
from exactqn.laboratory.trial import GUARD_BITS, Outcome, Truth, outcome_of, shown
from exactqn.methods.estimates import number_bytes, product_seconds
from exactqn.model.closed_model import ClosedModel
from exactqn.numbers.balls import working_precision
from exactqn.numbers.values import ball_of
from exactqn.runtime.limits import Cost, magnitude
from exactqn.runtime.prices import price
from exactqn.runtime.run import Progress
from exactqn.solver.solver import Solver
from exactqn.verification.quantities import LOGARITHMS, Quantity

# The searches and the run with shadows together cost about as much as so many plain runs.
_OTHER_RUNS = 45
# Below this, two wrong runs may agree because both have lost everything.
_SETTLED_BITS = 256


class Study:
    """At the stage t, from 1 to the largest population T, class r has ⌈Nᵣ t / T⌉ jobs."""

    def __init__(self, subject: Subject, precision: Precision) -> None:
        self.subject, self.model, self.precision = subject, subject.model, precision
        self.classes = len(subject.class_names)
        self.last = max(self.model.population[: self.classes])
        self.rounded = precision.rounded(self.model) if precision.holds(self.model) else None
        self._outcome = cache(self._run)

    def stages(self, points: int) -> list[int]:
        """Return at most `points` stages, evenly spread, and ending with the last."""
        gaps = min(points, self.last) - 1
        return [1 + (self.last - 1) * i // gaps for i in range(gaps)] + [self.last]

    def cost(self, points: int, bits: int) -> Cost:
        """Estimate the study, which solves each stage exactly twice, at half the full cost each."""
        count = magnitude(min(points, self.last))
        runs = self._cost_of_runs(count + _OTHER_RUNS, bits)
        exact = Solver().schedule(self.rounded or self.model).cost
        return Cost(runs.seconds + count * exact.seconds, runs.memory + exact.memory)

    def sample(self, stage: int) -> Sample:
        model, outcome = self._at(self.model, stage), self._outcome(stage)
        precision, truth = self.precision, self._truth(model)
        inputs = algorithm = None
        if self.rounded is not None:
            rounded = self._at(self.rounded, stage)
            near = self._truth(rounded)
            own = self.subject.trial(rounded, precision) if precision.is_ball else outcome
            wanted = outcome.values or [CONSTANT]
            inputs = Outcome.of_exact(near, wanted, precision).digits(truth, precision)
            algorithm = own.digits(near, precision)
        flows = (outcome.values.get(Quantity("throughput", None, r)) for r in range(self.classes))
        return Sample(
            model.population[: self.classes],
            Accuracy(outcome.digits(truth, precision), inputs, algorithm),
            outcome.failures,
            self._constant(outcome),
            tuple(None if X is None else shown(X) for X in flows),
            log2_bound(model),
        )

    def onsets(self, stages: Sequence[int]) -> Iterator[int]:
        """Find where each kind of failure begins, by bisection below the first stage with it."""
        for kind in FAILURES:
            failing = [stage for stage in stages if kind in self._outcome(stage).failures]
            if failing:
                high = failing[0]
                low = max((stage for stage in stages if stage < high), default=0)
                while high - low > 1:
                    middle = (low + high) // 2
                    fails = kind in self._outcome(middle).failures
                    low, high = (low, middle) if fails else (middle, high)
                yield high

    def bits_needed(self, digits: int, progress: Progress) -> int | None:
        """Find bits that give `digits` digits where one less does not, by doubling and bisection.

        The exponent is not limited. None if the search would pass a limit, or the values settle
        at wrong ones.
        """
        known, key = self.subject.bits_needed, (self.precision.with_bits(0), digits)
        if key not in known:
            known[key] = self._search(digits, progress)
        return known[key]

    def shadowed(self, bits_needed: int | None) -> tuple[tuple[int, int], list[Loss]]:
        """Repeat the last run with shadows and no limit on the exponent; balls become floats.

        Return the range of its exponents, and the lines that lose most.
        """
        bits = self.precision.bits
        floats = replace(self.precision, name="mpfr")
        shadows = self.subject.shadows(
            floats.float_operations(),
            bits + max(bits, bits_needed or 8 * bits) + GUARD_BITS,
            self.precision.exponents,
            self.subject.budget(bits),
        )
        with floats.running(shadows):
            values = self.subject.run(floats.rounded(self.model), shadows)
        truth = self._truth(self.model)
        unlimited = outcome_of(values, shadows, floats).digits(truth, floats)
        range_matters = unlimited > self._outcome(self.last).digits(truth, floats) + 1
        used = shadows.exponents or {0}
        return (min(used), max(used)), shadows.losses(range_matters)

    def _search(self, digits: int, progress: Progress) -> int | None:
        @cache
        def outcome(bits: int) -> Outcome:
            precision = self.precision.with_bits(bits)
            model = self.model if precision.is_ball else precision.rounded(self.model)
            return self.subject.trial(model, precision)

        def agrees(bits: int, truth: Truth) -> bool:
            return outcome(bits).digits(truth, self.precision.with_bits(bits)) >= digits

        def has_settled(low: int, high: int) -> bool:
            values = outcome(high).values
            may = self.subject.may_be_wrong and low >= _SETTLED_BITS and any(values.values())
            return may and agrees(low, lambda quantity: values.get(quantity, arb("nan")))

        truth, low = self._truth(self.model), fewest_bits(digits) - 1
        high = low + 16
        while not agrees(high, truth):
            if has_settled(low, high):
                right = int(outcome(high).digits(truth, self.precision.with_bits(high)))
                self.subject.note(
                    f"With more bits the values settle at {right} correct digits, so that error "
                    "does not come from the arithmetic."
                )
                return None
            low, high = high, 2 * high
            most = max(self.subject.most_bits, 4 * fewest_bits(digits))
            if high > most or not self._cost_of_runs(log2(high), high).fits():
                return None
        rounds = log2(high - low)
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (low, middle) if agrees(middle, truth) else (middle, high)
            progress(1 - log2(high - low) / rounds)
        return high

    def _constant(self, outcome: Outcome) -> mpq | str | None:
        """Return the network's G as a run has it, itself or as a logarithm."""
        G = outcome.values.get(CONSTANT)
        with working_precision(self.precision.bits + GUARD_BITS):
            for measure, (_, base) in LOGARITHMS.items():
                if G is None and (log := outcome.values.get(Quantity(measure))) is not None:
                    G = arb(base) ** log if base else log.exp()
            if G is not None and G.is_finite() and self.subject.factor != 1:
                G *= ball_of(self.subject.factor)
        return None if G is None else shown(G)

    def _truth(self, model: ClosedModel) -> Truth:
        self.subject.solve(model)
        return partial(self.subject.truth, model)

    def _cost_of_runs(self, runs: float, bits: int) -> Cost:
        operations, numbers = self.subject.work()
        each = price(trial=1, list_entry=2 * operations) + operations * product_seconds(bits, bits)
        if self.precision.rounding == "stochastic":
            each += price(scalar_operation=2 * operations)
        return Cost(runs * each, numbers * (320 + 3 * number_bytes(bits)))

    def _at(self, model: ClosedModel, stage: int) -> ClosedModel:
        jobs, capacities = model.population[: self.classes], model.population[self.classes :]
        return replace(model, population=(*(-(-n * stage // self.last) for n in jobs), *capacities))

    def _run(self, stage: int) -> Outcome:
        """Run a stage. Balls enclose the model's numbers; floats see ties that rounding makes."""
        model = self.model if self.precision.is_ball else self.rounded or self.model
        return self.subject.trial(self._at(model, stage), self.precision)


def fewest_bits(digits: int) -> int:
    """Return the fewest bits that can hold so many digits."""
    return ceil(digits / log10(2))
