"""Try ever wider formats, until the wanted digits are proven or the limits are reached."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import takewhile
from math import ceil, log2

from gmpy2 import mpq

from exactqn.methods.rounded_convolution.array_format import Format, Unproven, hardware_formats
from exactqn.methods.rounded_convolution.estimate import Work
from exactqn.methods.rounded_convolution.kernels import loops_for
from exactqn.methods.rounded_convolution.level_layout import Levels
from exactqn.methods.rounded_convolution.scaled_model import Workspace
from exactqn.methods.rounded_convolution.split_model import SplitModel
from exactqn.runtime.errors import MethodError
from exactqn.runtime.limits import Cost
from exactqn.runtime.run import Run

# Values between two reports of progress.
_REPORT_EVERY = 2**16


def formats(work: Work, digits: int) -> list[Format]:
    """Return the formats that have the precision, the quickest first. MPFR also has the range."""
    # A quotient has two such errors, each to both sides, of a unit 2^(1 − bits).
    bits = ceil(digits * log2(10) + log2(8 * work.roundings))
    hardware = [form for form in hardware_formats() if form.bits >= bits]
    return [*hardware, Format.mpfr(bits + 16), Format.mpfr(2 * bits + 64)]


def first_cost(work: Work, digits: int) -> Cost:
    """Estimate the attempt in the quickest format, which is mostly the only one."""
    return work.cost(formats(work, digits)[0])


def affordable(work: Work, digits: int) -> Iterator[Format]:
    """Yield the formats up to the first that passes the limits. Refuse if there are none."""
    first_cost(work, digits).check("this solve")
    return takewhile(lambda form: work.cost(form).fits(), formats(work, digits))


def refuse(work: Work, digits: int) -> MethodError:
    """Raise the error of the limit that stopped a format, or return that for the range of MPFR."""
    for form in formats(work, digits):
        work.cost(form).check("this solve")
    return MethodError(
        "the method rounded-convolution proves no digit of this model, whose weights lie too far "
        "apart; use the default method"
    )


@contextmanager
def attempt(
    split: SplitModel, scalings: Sequence[mpq], form: Format, work: Work, progress: Progress
) -> Iterator[Workspace]:
    """Run a block in a format. One that ends in `Unproven` simply has no result."""
    levels, loops = Levels(split.population), loops_for(work.classes, work.compiles(form))
    with form.active() as pause, suppress(Unproven):
        yield Workspace(split, scalings, form, levels, loops, progress.of(work), pause)


class Progress:
    """Gives each attempt nine tenths of the share that is left, for it may not be the last."""

    def __init__(self, run: Run) -> None:
        self._report, self._done = run.progress, 0.0

    def of(self, work: Work) -> Callable[[int], None]:
        start, counted, due = self._done, 0, _REPORT_EVERY

        def count(values: int) -> None:
            nonlocal counted, due
            counted += values
            if counted >= due:
                due = counted + _REPORT_EVERY
                self._done = start + 0.9 * (1 - start) * min(counted / work.values, 1)
                self._report(self._done)

        return count

    def finish(self) -> None:
        self._report(1)
