"""Run in ever wider formats (Ziv, 1991), until the digits are proven or the limits are reached."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from math import ceil, log, log2
from typing import NoReturn, TypeVar

from exactqn.methods.rounded_convolution.array_format import ArrayFormat, Unproven
from exactqn.methods.rounded_convolution.estimate import Operations
from exactqn.methods.rounded_convolution.kernels import Kernels, OneClassKernels
from exactqn.methods.rounded_convolution.level_layout import Levels
from exactqn.methods.rounded_convolution.scaled_model import ScaledModel, scalings
from exactqn.runtime.errors import MethodError
from exactqn.runtime.limits import Cost
from exactqn.runtime.run import Progress, Run
from exactqn.series.split_model import SplitModel

T = TypeVar("T")

# Values between two reports of progress.
_REPORT_EVERY = 2**16


def wanted_digits(run: Run) -> int:
    """Return the digits of a run, and refuse one that wants exact values."""
    return run.digits_for("rounded-convolution")


def first_cost(work: Operations, digits: int) -> Cost:
    """Estimate the run in the quickest format, which is mostly the only one."""
    return work.cost(_formats(work, digits)[0])


def underflow_seconds(work: Operations, digits: int, depth: float) -> float:
    """Estimate a second run for values down to e^−depth, if the quickest format loses those."""
    first, *wider = _formats(work, digits)
    deep_enough = (form for form in (first, *wider) if depth < -form.least * log(2))
    return 0 if (form := next(deep_enough, wider[-1])) is first else work.cost(form).seconds


def kernels_for(classes: int, compiled: bool) -> Kernels:
    """Return the inner loops: those of Numba if they are wanted and can be had."""
    if compiled:
        with suppress(ImportError):  # Numba is missing, or does not fit this NumPy
            from exactqn.methods.rounded_convolution.compiled import CompiledKernels

            return CompiledKernels()
    return OneClassKernels() if classes == 1 else Kernels()


@dataclass
class Escalation:
    """The runs of one model. A caller that needs less of the next run may lower `work`."""

    split: SplitModel
    work: Operations
    digits: int
    attempts: Iterator[Run]

    def results(self, compute: Callable[[ScaledModel], T]) -> Iterator[T]:
        """Yield the result in each format that proves any, up to the first past the limits."""
        first_cost(self.work, self.digits).check("this solve")
        split, x, levels = self.split, scalings(self.split), Levels(self.split.population)
        for form in _formats(self.work, self.digits):
            if not self.work.cost(form).fits():
                return
            kernels = kernels_for(levels.classes, self.work.compiles(form))
            count = _counter(next(self.attempts).progress, self.work.values)
            try:
                with form.active() as pause:
                    result = compute(ScaledModel(split, x, form, levels, kernels, count, pause))
            except Unproven:
                continue
            yield result

    def refuse(self) -> NoReturn:
        """Raise the error of the limit that stopped a format, or else that for MPFR's range."""
        for form in _formats(self.work, self.digits):
            self.work.cost(form).check("this solve")
        raise MethodError(
            "the method rounded-convolution proves no digit of this model, whose weights lie too "
            "far apart; use the default method"
        )


def _formats(work: Operations, digits: int) -> list[ArrayFormat]:
    """Return the formats that have the precision, the quickest first. MPFR also has the range."""
    # A quotient has two such errors, each to both sides, of a unit 2^(1 − bits).
    bits = ceil(digits * log2(10) + log2(8 * work.roundings))
    hardware = [form for form in ArrayFormat.hardware() if form.bits >= bits]
    return [*hardware, ArrayFormat.mpfr(bits + 16), ArrayFormat.mpfr(2 * bits + 64)]


def _counter(progress: Progress, total: float) -> Callable[[int], None]:
    """Return a function that counts the values of a run, and now and then reports their share."""
    counted, due = 0, _REPORT_EVERY

    def count(values: int) -> None:
        nonlocal counted, due
        counted += values
        if counted >= due:
            due = counted + _REPORT_EVERY
            progress(min(counted / total, 1))

    return count
