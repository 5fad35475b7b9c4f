"""The report of `verify`: a verdict on each value, and the reasons for those that fail."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, groupby
from typing import NamedTuple

from gmpy2 import context, mpfr, mpq, mpz

from exactqn.numbers.decimals import decimal
from exactqn.numbers.enclosure import Enclosure
from exactqn.report.result import Result
from exactqn.report.table import Table
from exactqn.verification.quantities import Exact

_WIDEST_GIVEN = 26
_MOST_LISTED = 8
_MOST_ROWS_OF_SWEEP = 20
_CERTIFIED = "the exact values are enclosed: each verdict is proven, and each error an upper bound"


@dataclass(frozen=True)
class Verdict:
    """One given value beside the exact one.

    `problem` is "" for a value that passes, else its name, such as "differs" or "NaN".

    `tolerance` is the relative error that was allowed. `printed_digits` is set where the digits
    that the value was printed with are all that it could be judged to. `step` and `algorithm`
    belong to sweeps, and to results stored in a model file. Where `exact` is an enclosure,
    `relative_error` is the largest that it allows.
    """

    measure: str
    station: str | None
    job_class: str | None
    given: str
    exact: Exact | None
    problem: str
    relative_error: mpq | None = None
    tolerance: mpq | None = None
    printed_digits: int | None = None
    step: str | None = None
    algorithm: str | None = None

    @property
    def ok(self) -> bool:
        return not self.problem

    @property
    def correct_digits(self) -> int | float:
        """⌊−log₁₀ of the relative error⌋ and at least 0, or `math.inf` for the exact value."""
        if self.relative_error is None:
            return math.inf if self.ok else 0
        if not self.relative_error:
            return math.inf
        return len(str(self.relative_error.denominator // self.relative_error.numerator)) - 1


class Population(NamedTuple):
    """One step of a sweep: the fewest correct digits of its values, and whether all pass."""

    population: int
    correct_digits: int | float
    ok: bool


@dataclass(frozen=True, repr=False)
class Verification(Result):
    """Given values beside the exact ones, worst first. It is true when every value passes.

    Each of `values` has `measure`, `station`, `job_class`, `given`, `exact`, `relative_error`,
    `correct_digits`, `ok` and `problem`. `unmatched` lists what was not checked, which fails a
    `strict` verification. Results at several `populations` have a `first_failure`.

    `broken_laws` lists those that fail by more than rounding can explain, at any tolerance:

    - population conservation: Σ queue lengths + X·Z = N;
    - Little's law, for the cycle, a station, a visit and the wait;
    - the response time law, X · (response time + Z) = N, and Σ residence times = response time;
    - flow balance: an open class's X is its arrival rate, unless there are arrival factors;
    - the forced flow law and the utilization law;
    - capacity and the bottleneck law: a queue of one copy or more is at most fully used.

    `hints` name a convention that accounts for every value of a measure: time per visit;
    utilization in percent, or not divided by the servers; think time in or out; a transposed table;
    waiting without service; one copy for all; throughput at another station; another unit of time;
    a logarithm of G; digits cut off. A hint needs a wrong value that is known to 10%, so a 0 alone
    gets none.

    JSON has `ok`, `values`, `correct_digits` (of the worst), `broken_laws`, `hints`, `unmatched`
    and `notes`, and where they apply `certified`, `populations` and `first_failure`. There and in
    CSV, a value has `class` for `job_class`, and also:

    - `tolerance`, which like `relative_error` is rounded up to 6 digits, and null without two
      numbers;
    - `printed_digits`, where those were all that could be judged;
    - `step` and `algorithm`, in a sweep and for results stored by JMVA.

    An exact value has the `correct_digits` "inf". `problem` is null, "differs", "NaN", "infinity",
    "negative", "missing", "underflow" or "undefined".
    """

    values: tuple[Verdict, ...]
    broken_laws: tuple[str, ...]
    hints: tuple[str, ...]
    unmatched: tuple[str, ...]
    notes: tuple[str, ...]
    strict: bool = False
    populations: tuple[Population, ...] = ()

    @classmethod
    def of(
        cls,
        values: Iterable[Verdict],
        broken_laws: Iterable[str] = (),
        hints: Iterable[str] = (),
        unmatched: Iterable[str] = (),
        notes: Iterable[str] = (),
    ) -> Verification:
        """Sort the values, worst first, and drop the remarks that repeat."""
        laws, advice, unchecked, remarks = (
            tuple(dict.fromkeys(texts)) for texts in (broken_laws, hints, unmatched, notes)
        )
        worst_first = tuple(sorted(values, key=_badness, reverse=True))
        return cls(worst_first, laws, advice, unchecked, remarks)

    @property
    def ok(self) -> bool:
        return not self.failures and not (self.strict and self.unmatched)

    def __bool__(self) -> bool:
        return self.ok

    @property
    def failures(self) -> tuple[Verdict, ...]:
        return tuple(value for value in self.values if not value.ok)

    @property
    def correct_digits(self) -> int | float:
        """The fewest correct digits of any value; `math.inf` if all are exact."""
        return min(value.correct_digits for value in self.values)

    @property
    def certified(self) -> bool:
        """Whether exact values are enclosures, so that the errors are upper bounds."""
        return any(isinstance(value.exact, Enclosure) for value in self.values)

    @property
    def first_failure(self) -> int | None:
        """The least population of a sweep at which a value fails."""
        return next((step.population for step in self.populations if not step.ok), None)

    def brief(self, rows: int = 5) -> str:
        """Show the worst rows, with the exact values to as many digits as a double."""
        return self._table(self.values[:rows]).text(17)

    def _record(self, value: Verdict) -> dict[str, object]:
        origin = {"step": value.step, "algorithm": value.algorithm}
        return {
            **{key: text for key, text in origin.items() if text is not None},
            "measure": value.measure,
            "station": value.station,
            "class": value.job_class,
            "given": value.given,
            "exact": value.exact,
            "relative_error": _error_text(value.relative_error, 6),
            "correct_digits": _digits_or(value.correct_digits, "inf"),
            "tolerance": _error_text(value.tolerance, 6),
            "printed_digits": value.printed_digits,
            "ok": value.ok,
            "problem": value.problem or None,
        }

    def _data(self) -> dict[str, object]:
        steps = [
            step._asdict() | {"correct_digits": _digits_or(step.correct_digits, "inf")}
            for step in self.populations
        ]
        return {
            "ok": self.ok,
            **({"certified": True} if self.certified else {}),
            "correct_digits": _digits_or(self.correct_digits, "inf"),
            "values": [self._record(value) for value in self.values],
            "broken_laws": self.broken_laws,
            "hints": self.hints,
            "unmatched": self.unmatched,
            "notes": (*self._precision_notes(), *self.notes),
            **({"populations": steps, "first_failure": self.first_failure} if steps else {}),
        }

    def _records(self) -> Table:
        records = [self._record(value) for value in self.values]
        return Table(list(records[0]), [list(record.values()) for record in records])

    def _tables(self) -> Sequence[Table]:
        if not self.populations:
            return [self._table(self.values)]
        return [self._decline(), self._table(self.values[:_MOST_ROWS_OF_SWEEP])]

    def _decline(self) -> Table:
        """Show a row for each population at which the digits fall lower than before."""
        least = accumulate((step.correct_digits for step in self.populations), min)
        runs = groupby(zip(least, self.populations, strict=True), lambda pair: pair[0])
        rows = [(next(run)[1].population, _digits_or(digits, "all")) for digits, run in runs]
        return Table(("from population", "fewest correct digits"), rows)

    def _table(self, values: Sequence[Verdict]) -> Table:
        origins = [key for key in ("step", "algorithm") if any(getattr(v, key) for v in values)]
        header = "measure", "station", "class", "given", "exact", "relative error", "digits"
        rows = [
            (
                *(getattr(value, key) for key in origins),
                *(value.measure, value.station or "", value.job_class or ""),
                *(_elided(value.given), value.exact, _error_text(value.relative_error, 2) or "-"),
                *(_digits_or(value.correct_digits, "all"), _verdict_text(value)),
            )
            for value in values
        ]
        remarks = [
            *_listed("Broken law", self.broken_laws),
            *_listed("Hint", self.hints),
            *_listed("Not checked", self.unmatched),
            *(f"Note: {note}." for note in (*self._precision_notes(), *self.notes)),
        ]
        return Table((*origins, *header, "verdict"), rows, notes=["", *remarks, self._summary()])

    def _precision_notes(self) -> list[str]:
        digits = [v.printed_digits for v in self.values if v.ok and v.printed_digits is not None]
        notes = [_CERTIFIED] if self.certified else []
        if digits:
            count, fewest = counted(len(digits), "value"), counted(min(digits), "digit")
            notes.append(f"{count} judged only as printed, to as few as {fewest}")
        return notes

    def _summary(self) -> str:
        count, worst = counted(len(self.values), "value"), self.correct_digits
        bound = "at least " if self.certified and not self.failures else ""
        digits = f"the worst has {bound}{counted(worst, 'correct digit')}"
        if not self.failures:
            verdict = f"{count}, {'exact' if worst == math.inf else digits}"
            if self.ok:
                return f"PASSED: {verdict}.{self._unchecked()}"
            return f"FAILED by --strict; passed: {verdict}.{self._unchecked()}"
        problems = Counter(value.problem for value in self.failures)
        named = [f"{number:,} {name}" for name, number in problems.items() if name != "differs"]
        kinds = f" ({', '.join(named)})" if named else ""
        first = self.first_failure
        start = "" if first is None else f", first at population {mpz(first)}"
        return (
            f"FAILED: {problems.total():,} of {count}{kinds}{start}; {digits}.{self._unchecked()}"
        )

    def _unchecked(self) -> str:
        """Count what was not checked, and name the first likely misspelling."""
        if not self.unmatched:
            return ""
        guesses = (
            re.search(r": (unknown .*; did you mean .*\?)$", text) for text in self.unmatched
        )
        guess = next(filter(None, guesses), None)
        return f" {len(self.unmatched):,} not checked" + (f": {guess[1]}" if guess else ".")


def at_step(report: Verification, step: str, algorithm: str | None = None) -> Verification:
    """Mark the values and the broken laws with the step and the algorithm that they are of."""
    origin = "".join(f"{part}: " for part in (step, algorithm) if part)
    values = tuple(replace(value, step=step, algorithm=algorithm) for value in report.values)
    laws = tuple(origin + law for law in report.broken_laws)
    return replace(report, values=values, broken_laws=laws)


def joined(parts: Sequence[Verification]) -> Verification:
    """Merge several reports into one."""
    return Verification.of(
        (value for part in parts for value in part.values),
        (law for part in parts for law in part.broken_laws),
        (hint for part in parts for hint in part.hints),
        (text for part in parts for text in part.unmatched),
        (note for part in parts for note in part.notes),
    )


def _badness(value: Verdict) -> tuple[bool, mpfr | float]:
    if value.relative_error is None:
        return not value.ok, 0 if value.ok else math.inf
    with context():  # a short key, and not in the caller's range of exponents
        return not value.ok, mpfr(value.relative_error)


def _verdict_text(value: Verdict) -> str:
    if value.printed_digits is None or value.problem not in ("", "differs"):
        return value.problem or "ok"
    digits = counted(value.printed_digits, "printed digit")
    return f"ok to {digits}" if value.ok else f"differs in {digits}"


def _error_text(error: mpq | None, digits: int) -> str | None:
    return None if error is None else decimal(error, digits, "up")


def _digits_or(digits: int | float, unlimited: str) -> int | str:
    return digits if isinstance(digits, int) else unlimited


def counted(number: int | float, noun: str) -> str:
    return f"1 {noun}" if number == 1 else f"{number:,} {noun}s"


def _elided(text: str) -> str:
    return text if len(text) <= _WIDEST_GIVEN else f"{text[:15]}...{text[-8:]}"


def _listed(label: str, remarks: Sequence[str]) -> list[str]:
    lines = [
        f"{label}: {text}{'' if text.endswith('?') else '.'}" for text in remarks[:_MOST_LISTED]
    ]
    hidden = len(remarks) - len(lines)
    return [*lines, f"{label}: {hidden:,} more, which the JSON lists."] if hidden else lines
