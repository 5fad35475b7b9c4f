"""Trials of one algorithm in one number format, from one job a class to the full population."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from math import ceil, log2, log10

from flint import arb
from gmpy2 import mpq

from exactqn.bounding.holder.inequality import log2_bound
from exactqn.laboratory.findings import FAILURES, Accuracy, Exponents, Failure, Loss, Sample
from exactqn.laboratory.number_format import NumberFormat
from exactqn.laboratory.result import Stability
from exactqn.laboratory.subject import Subject
from exactqn.laboratory.trial import CONSTANT, GUARD_BITS, Trial, Truth
from exactqn.methods.estimates import number_bytes, product_seconds
from exactqn.model.closed_model import ClosedModel
from exactqn.numbers.balls import middle_of, working_precision
from exactqn.numbers.bisection import last_alike
from exactqn.numbers.values import ball_of, times
from exactqn.runtime.limits import Cost, magnitude
from exactqn.runtime.prices import price
from exactqn.runtime.run import Progress, Run
from exactqn.verification.quantities import LOGARITHMS, Quantity

# The searches and the run with shadows together cost about as much as so many plain runs.
_OTHER_RUNS = 45
# Below this, two wrong runs may agree because both have lost everything.
_SETTLED_BITS = 256


class Study:
    """At the stage t, from 1 to the largest population T, class r has ⌈Nᵣ t / T⌉ jobs.

    It samples at most `points` stages, and searches for the bits that give `wanted_digits`.
    """

    def __init__(
        self, subject: Subject, form: NumberFormat, points: int, wanted_digits: int
    ) -> None:
        self.subject, self.model, self.form = subject, subject.model, form
        self.classes, self.wanted_digits = len(subject.class_names), wanted_digits
        self.last = max(self.model.population[: self.classes])
        self.points, self.fewest_bits = min(points, self.last), ceil(wanted_digits / log10(2))
        self.rounded = form.rounded(self.model) if form.holds(self.model) else None
        self.throughputs = [Quantity("throughput", None, r) for r in range(self.classes)]
        self._trial = cache(self._run)

    def cost(self) -> Cost:
        """Estimate the study, which solves each stage exactly twice, at half the full cost each."""
        count = magnitude(self.points)
        runs = self._cost_of_runs(count + _OTHER_RUNS, max(self.form.bits, self.fewest_bits))
        exact = self.subject.cost_of_solve(self.rounded or self.model)
        return Cost(runs.seconds + count * exact.seconds, runs.memory + exact.memory)

    def result(self, run: Run) -> Stability:
        subject, form = self.subject, self.form
        samples = self._samples(run.part(0, 0.4).progress)
        failures = (
            next((Failure(kind, s.population) for s in samples if kind in s.failures), None)
            for kind in FAILURES
        )
        search = form.with_bits(self.fewest_bits)  # It starts there whatever the format's own bits.
        if search not in subject.bits_needed:
            subject.bits_needed[search] = self._bits_needed(run.part(0.4, 0.7).progress)
        used, losses = self._shadowed(subject.bits_needed[search])
        run.progress(1)
        bounds = [0, *(sample.holder_exponent for sample in samples)]
        G, *throughput = map(subject.exact(self.model), [CONSTANT, *self.throughputs])
        return Stability(
            subject.name,
            form.name,
            form.bits,
            samples,
            sorted(filter(None, failures), key=lambda failure: failure.jobs),
            self.wanted_digits,
            subject.bits_needed[search],
            Exponents((min(bounds), max(bounds)), used, form.exponents),
            subject.conditions,
            subject.class_names,
            [times(subject.factor, G), *throughput],
            losses,
            form.rounding,
            form.seed if form.rounding == "stochastic" else None,
            tuple(subject.notes),
        )

    def _samples(self, progress: Progress) -> list[Sample]:
        """Sample at evenly spread stages up to the last, and on both sides of a failure's onset."""
        gaps, samples = self.points - 1, {}
        stages = [1 + (self.last - 1) * i // gaps for i in range(gaps)] + [self.last]
        for done, stage in enumerate(stages, 1):
            samples[stage] = self._sample(stage)
            progress(done / len(stages))
        edges = {stage for onset in self._onsets(stages) for stage in (max(onset - 1, 1), onset)}
        return [samples.get(stage) or self._sample(stage) for stage in sorted({*stages, *edges})]

    def _sample(self, stage: int) -> Sample:
        model, trial = self._at(self.model, stage), self._trial(stage)
        truth, inputs, algorithm = self.subject.truth(model), None, None
        if self.rounded is not None:
            rounded = self._at(self.rounded, stage)
            near = self.subject.truth(rounded)
            own = self.subject.trial(rounded, self.form) if self.form.is_ball else trial
            inputs = Trial.flawless(near, trial.values or [CONSTANT], trial.bits).digits(truth)
            algorithm = own.digits(near)
        return Sample(
            model.population[: self.classes],
            Accuracy(trial.digits(truth), inputs, algorithm),
            trial.failures,
            _shown(self._constant(trial)),
            tuple(_shown(trial.values.get(quantity)) for quantity in self.throughputs),
            log2_bound(model),
        )

    def _onsets(self, stages: Sequence[int]) -> Iterator[int]:
        """Find where each kind of failure begins, by bisection below the first stage with it."""

        def fails(kind: str, stage: int) -> bool:
            return stage > 0 and kind in self._trial(stage).failures

        for kind in FAILURES:
            for low, high in zip([0, *stages], stages, strict=False):
                if fails(kind, high):
                    yield last_alike(low, high, partial(fails, kind)) + 1
                    break

    def _bits_needed(self, progress: Progress) -> int | None:
        """Find bits that give the wanted digits where one less does not, by doubling and bisection.

        The exponent is not limited. None if the search would pass a limit, or the values settle
        at wrong ones.
        """

        @cache
        def trial(bits: int) -> Trial:
            form = self.form.with_bits(bits)
            model = self.model if form.is_ball else form.rounded(self.model)
            return self.subject.trial(model, form)

        def agrees(bits: int, truth: Truth) -> bool:
            return trial(bits).digits(truth) >= self.wanted_digits

        def has_settled(low: int, high: int) -> bool:
            values = trial(high).values
            may = self.subject.may_be_wrong and low >= _SETTLED_BITS and any(values.values())
            return may and agrees(low, lambda quantity: values.get(quantity, arb("nan")))

        truth, low = self.subject.truth(self.model), self.fewest_bits - 1
        high, most = low + 16, max(self.subject.most_bits, 4 * self.fewest_bits)
        while not agrees(high, truth):
            if has_settled(low, high):
                self.subject.note(
                    f"With more bits the values settle at {int(trial(high).digits(truth))} correct "
                    "digits, so that error does not come from the arithmetic."
                )
                return None
            low, high = high, 2 * high
            if high > most or not self._cost_of_runs(log2(high), high).fits():
                return None
        rounds = log2(high - low)
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (low, middle) if agrees(middle, truth) else (middle, high)
            progress(1 - log2(high - low) / rounds)
        return high

    def _shadowed(self, bits_needed: int | None) -> tuple[tuple[int, int], list[Loss]]:
        """Repeat the last run with shadows and no limit on the exponent; balls become floats.

        Return the range of its exponents, and the lines that lose most.
        """
        bits, form, subject = self.form.bits, replace(self.form, name="mpfr"), self.subject
        shadow_bits = bits + max(bits, bits_needed or 8 * bits) + GUARD_BITS
        shadows = subject.shadows(
            form.floats(), shadow_bits, self.form.exponents, subject.budget(bits)
        )
        unlimited = Trial.of(partial(subject.run, form.rounded(self.model), shadows), shadows)
        truth = subject.truth(self.model)
        range_matters = unlimited.digits(truth) > self._trial(self.last).digits(truth) + 1
        used = shadows.exponents or {0}
        return (min(used), max(used)), shadows.losses(range_matters)

    def _constant(self, trial: Trial) -> arb | None:
        """Return the network's G as a run has it, itself or as a logarithm."""
        G = trial.values.get(CONSTANT)
        with working_precision(trial.bits + GUARD_BITS):
            for measure, (_, base) in LOGARITHMS.items():
                if G is None and (log := trial.values.get(Quantity(measure))) is not None:
                    G = arb(base) ** log if base else log.exp()
            if G is not None and G.is_finite() and self.subject.factor != 1:
                G *= ball_of(self.subject.factor)
        return G

    def _cost_of_runs(self, runs: float, bits: int) -> Cost:
        operations, numbers = self.subject.work()
        each = price(trial=1, list_entry=2 * operations) + operations * product_seconds(bits, bits)
        if self.form.rounding == "stochastic":
            each += price(scalar_operation=2 * operations)
        return Cost(runs * each, numbers * (320 + 3 * number_bytes(bits)))

    def _at(self, model: ClosedModel, stage: int) -> ClosedModel:
        jobs, capacities = model.population[: self.classes], model.population[self.classes :]
        return replace(model, population=(*(-(-n * stage // self.last) for n in jobs), *capacities))

    def _run(self, stage: int) -> Trial:
        """Run a stage. Balls enclose the model's numbers; floats see ties that rounding makes."""
        model = self.model if self.form.is_ball else self.rounded or self.model
        return self.subject.trial(self._at(model, stage), self.form)


def _shown(value: arb | None) -> mpq | str | None:
    """Return the middle of a ball, or "inf", "-inf" or "nan"."""
    if value is None:
        return None
    with working_precision(GUARD_BITS):
        if value.is_finite():
            return middle_of(value)
        return str(float(value.mid())) if value.is_exact() else "nan"
