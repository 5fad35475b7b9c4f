"""The result of `stability`."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

from exactqn.laboratory.findings import Condition, Exponents, Failure, Loss, Sample
from exactqn.laboratory.plot import study_chart
from exactqn.numbers.values import Value
from exactqn.report.plots import Chart, Plotted
from exactqn.report.table import Table

_DIGITS = ("correct_digits", "input_digits", "algorithm_digits")


@dataclass(frozen=True, repr=False)
class Stability(Plotted):
    """How an algorithm fares in finite precision.

    `samples` are runs at growing populations, and the last is the model's own. `failures` holds
    the first population with each kind of failure, earliest first. `bits_needed` give
    `wanted_digits` correct digits if the exponent is not limited. `conditions` is for `mom`.
    `losses` has the source lines whose operations lose most in the last run, worst first.

    `plot` draws correct digits and exponents against the population, and MoM's conditioning.

    The keys of the JSON are:

    - `correct_digits`: those of the worst result, rounded down. Our algorithms give G (MVA does
      not), the throughputs and the queue lengths.
    - `input_digits` and `algorithm_digits`: those of the exact solution of the rounded model, and
      of the run against that. They are null if an input is out of range. Routes and delays are
      folded in first.
    - `by_population`: those three, the failures, G and the throughputs.
    - `failures` and `first_failure`, with `kind`, `jobs` and `population`. The kinds are overflow,
      underflow, negative probability, throughput, queue length or constant, not finite, exception
      and endless loop.
    - `losses`: up to ten, with `file`, `line`, `operation` and `digits_lost`.
    - `bits_needed`: null past a limit, or where your algorithm settles at other values.
    - `exponents`: the least and greatest power of 2 of the `holder` bound on G, those `used` by a
      run with any exponent, and those `available`. An upper bound proves an underflow, but only
      warns of an overflow.
    - `condition_numbers`: for `mom`, the exact ‖A‖∞ ‖A⁻¹‖∞ of each step.

    For `losses`, the last run is repeated with a far more precise shadow beside each number. An
    operation loses the digits that its result lacks beyond its worst operand, and a line is listed
    with its greatest loss if a result depends on it. Neither a loss nor a failure need spoil the
    result: a small term may vanish in a sum.

    Errors do not grow steadily, and both searches are bisections. So all that is known is that a
    failure is absent one population earlier, and that one bit less than `bits_needed` is too few.
    """

    algorithm: str
    arithmetic: str
    bits: int
    samples: Sequence[Sample]
    failures: Sequence[Failure]
    wanted_digits: int
    bits_needed: int | None
    exponents: Exponents
    conditions: Sequence[Condition]
    _class_names: Sequence[str]
    _exact: Sequence[Value]
    losses: Sequence[Loss] = ()
    rounding: str = "nearest"
    seed: int | None = None
    notes: Sequence[str] = ()

    @property
    def correct_digits(self) -> int:
        """The correct digits of the worst result, at the full population."""
        return int(self.samples[-1].accuracy.total)

    @property
    def first_failure(self) -> Failure | None:
        return self.failures[0] if self.failures else None

    @property
    def number_format(self) -> str:
        """The arithmetic in few words, such as "double" or "100-bit mpfr, up"."""
        name = self.arithmetic if self.exponents.available else f"{self.bits}-bit {self.arithmetic}"
        return name if self.rounding == "nearest" else f"{name}, {self.rounding}"

    @property
    def notable_losses(self) -> list[Loss]:
        """The losses of half a digit or more, which no single rounding explains."""
        return [loss for loss in self.losses if loss.digits_lost >= 0.5]

    def _chart(self) -> Chart:
        title = f"{self.algorithm} in {self.number_format}"
        return study_chart(title, self.samples, self.failures, self.exponents, self.conditions)

    def _data(self) -> dict[str, object]:
        failures = [
            {"kind": f.kind, "jobs": f.jobs, "population": f.population} for f in self.failures
        ]
        return {
            "algorithm": self.algorithm,
            "arithmetic": self.arithmetic,
            "bits": self.bits,
            "rounding": self.rounding,
            "seed": self.seed,
            **dict(zip(_DIGITS, _whole_digits(self.samples[-1]), strict=True)),
            "first_failure": failures[0] if failures else None,
            "failures": failures,
            "wanted_digits": self.wanted_digits,
            "bits_needed": self.bits_needed,
            "exponents": self.exponents._asdict(),
            "losses": [
                {"file": file, "line": line, "operation": operation, "digits_lost": round(digits)}
                for file, line, operation, digits, _ in self.losses
            ],
            "notes": list(self.notes),
            "by_population": [
                {
                    "jobs": sample.jobs,
                    "population": sample.population,
                    **dict(zip(_DIGITS, _whole_digits(sample), strict=True)),
                    "failures": sample.failures,
                    "G": sample.G,
                    "throughput": dict(zip(self._class_names, sample.throughput, strict=True)),
                }
                for sample in self.samples
            ],
            "condition_numbers": [
                {"class": name, "jobs": jobs, "condition": number}
                for name, jobs, number in self.conditions
            ],
        }

    def _records(self) -> Table:
        rows = [
            (s.jobs, _listed(s.population), *_whole_digits(s), "; ".join(s.failures))
            for s in self.samples
        ]
        return Table(("jobs", "population", *_DIGITS, "failures"), rows)

    def _tables(self) -> list[Table]:
        tables = [self._summary(), self._values(), self._exponents(), self._by_population()]
        tables += [self._conditions()] if self.conditions else []
        return [table for table in [*tables, self._losses()] if table.rows or table.notes]

    def _summary(self) -> Table:
        rounding = self.rounding if self.seed is None else f"{self.rounding}, seed {self.seed}"
        facts = [
            ("algorithm", self.algorithm),
            ("arithmetic", f"{self.arithmetic}, {self.bits} bits"),
            *([] if self.rounding == "nearest" else [("rounding", rounding)]),
            ("correct digits", self.correct_digits),
            (f"bits for {self.wanted_digits} digits", self.bits_needed or "not found"),
        ]
        for failure in self.failures:
            mix = f" ({_listed(failure.population)})" if len(failure.population) > 1 else ""
            jobs = "1 job" if failure.jobs == 1 else f"{failure.jobs} jobs"
            facts.append((failure.kind, f"first at {jobs}{mix}"))
        return Table(
            (), facts if self.failures else [*facts, ("failures", "none")], notes=self.notes
        )

    def _values(self) -> Table:
        last = self.samples[-1]
        labels = ["G", *(f"throughput of {name}" for name in self._class_names)]
        rows = zip(labels, (last.G, *last.throughput), self._exact, strict=True)
        return Table(("value", "computed", "exact"), [row for row in rows if row[1] is not None])

    def _exponents(self) -> Table:
        labels = ("Hölder bound on G", "used by the run", f"range of {self.arithmetic}")
        rows = [(label, *ends) for label, ends in zip(labels, self.exponents, strict=True) if ends]
        return Table(("powers of 2", "least", "greatest"), rows)

    def _by_population(self) -> Table:
        header = ("jobs", "correct digits", "inputs alone", "algorithm alone", "failures")
        rows = [(s.jobs, *_whole_digits(s), ", ".join(s.failures)) for s in self.samples]
        fits = self.samples[-1].accuracy.inputs is not None
        note = f"A number of the model is itself out of the range of {self.arithmetic}."
        return Table(header, rows, notes=() if fits else (note,))

    def _losses(self) -> Table:
        rows = [
            (f"{loss.digits_lost:.1f}", loss.operation, loss.place, loss.source)
            for loss in self.notable_losses[:5]
        ]
        header = ("digits lost", "operation", "line", "source")
        return Table(header, rows, "Where the digits go: the most that one operation loses")

    def _conditions(self) -> Table:
        rows = []
        for name, steps in groupby(self.conditions, lambda step: step.job_class):
            numbers = [step.number for step in steps]
            rows.append((name, len(numbers), numbers[0], numbers[-1], max(numbers)))
        header = ("class", "steps", "first", "last", "largest")
        return Table(header, rows, "Condition numbers of the steps")


def _whole_digits(sample: Sample) -> list[int | None]:
    return [None if digits is None else int(digits) for digits in sample.accuracy]


def _listed(population: Sequence[int]) -> str:
    return ",".join(map(str, population))
