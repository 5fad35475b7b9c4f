"""Evaluate the Hölder bound on G (Anselmi and Cremonesi, undated), exactly where that is cheap."""

from contextlib import suppress
from functools import cached_property

from flint import arb
from gmpy2 import mpq, mpz

from exactqn.bounding.holder.inequality import Queues, log_bound, queues_of, single_class_models
from exactqn.bounding.holder.saddle_point import log_constant_bound
from exactqn.model.closed_model import ClosedModel
from exactqn.numbers.balls import KEPT_BITS, ball, upper_end, working_precision
from exactqn.numbers.enclosure import Enclosure
from exactqn.numbers.ratio import reduced
from exactqn.numbers.rationals import ceiling
from exactqn.numbers.rounding import Rounded
from exactqn.runtime.errors import MethodError
from exactqn.runtime.limits import Cost, magnitude
from exactqn.runtime.prices import price
from exactqn.solver.solver import Solver

_DIGITS = 20
# The exact constants are used while all of them together stay within this limit.
_MOST_SECONDS = 0.25
# A closed form that is this quick is taken without asking the other methods for estimates.
_CLOSED_FORM, _QUICK_SECONDS = Solver("koenigsberg"), 0.001
# Beyond this, no exact constant is worth even the estimate of its cost.
_MOST_JOBS = 100_000


class HolderBound:
    """The bound on the G of a model, in several forms that are each computed when first read."""

    def __init__(self, model: ClosedModel) -> None:
        self.model = model
        self._with_jobs = [r for r, jobs in enumerate(model.population) if jobs]

    @cached_property
    def logarithm(self) -> mpq:
        """An upper bound on ln G."""
        if not self.model.jobs:
            return mpq(0)
        # The exact solves come first, since other threads wait while the precision is set.
        models = single_class_models(self.model)
        exact = [self._exact(*alone) for alone in models]

        def log_constant(queues: Queues, think: mpq, jobs: int) -> arb:
            G = exact[models.index((queues, think, jobs))]
            return log_constant_bound(queues, think, jobs) if G is None else ball(G).log()

        with working_precision(2 * KEPT_BITS + self.model.jobs.bit_length()):
            return upper_end(log_bound(self.model, log_constant))

    @cached_property
    def rounded(self) -> Rounded:
        return exp_rounded_up(self.logarithm)

    def text(self, digits: int | None) -> str:
        """Write the bound with an exponent: in full (`digits` of None), or rounded up."""
        if digits is None or digits >= _DIGITS:
            return self.rounded._replace(is_exact=True).text()
        return exp_rounded_up(self.logarithm, digits).text()

    @cached_property
    def rational(self) -> mpq:
        """The bound as a fraction. With one class at fixed rates it is G, and is not rounded."""
        model = self.model
        if len(self._with_jobs) == 1 and model.is_fixed_rate:
            (r,) = self._with_jobs
            exact = self._exact(queues_of(model, r), model.think[r], model.jobs)
            if exact is not None:
                return exact
        return rounded_fraction(self.rounded)

    def _exact(self, queues: Queues, think: mpq, jobs: int) -> mpq | None:
        """Solve a model of one class, if that is cheap."""
        if jobs > _MOST_JOBS:
            return None
        alone = ClosedModel.of([[D] for D, _ in queues], [jobs], [think], [m for _, m in queues])
        share = _MOST_SECONDS / len(self._with_jobs)
        for solver, seconds in (_CLOSED_FORM, min(_QUICK_SECONDS, share)), (Solver(), share):
            with suppress(MethodError):
                schedule = solver.schedule(alone)
                if schedule.cost.fits() and schedule.cost.seconds <= seconds:
                    return reduced(solver.constant(alone, schedule))
        return None


def exp_rounded_up(logarithm: mpq, digits: int = _DIGITS) -> Rounded:
    """Round e^logarithm up to so many digits. It may be far too large for a fraction."""
    with working_precision(2 * KEPT_BITS + ceiling(logarithm).bit_length()):
        enclosure = Enclosure.of(ball(logarithm).exp())
    rounded = enclosure.rounded(digits, "up")
    assert rounded is not None
    return rounded


def rounded_fraction(number: Rounded) -> mpq:
    digits = magnitude(abs(number.exponent))
    cost = Cost(price(power_of_ten_digit=digits), 3 * digits)
    cost.check("writing this number as a fraction", "take its logarithm from `holder.log2_bound`")
    return mpz(number.figures) * mpq(10) ** (number.exponent + 1 - len(number.figures))
