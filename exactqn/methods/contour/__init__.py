"""Enclose G and the means by Cauchy's integral of the generating function, around its saddle point.

The trapezoidal rule needs a dozen nodes a class, however many jobs there are. Choudhury, Leung and
Whitt (1995) invert the same integral and estimate the error. Here aliases, dropped nodes, underflow
and rounding are all bounded; docs/mathematics/contour.md has the proof.

    integrand            the series of F and of the means, in Arb
    node_format          what the proof assumes of floating point
    float_factors        the integrand's factors in floating point, with their errors
    pointwise            their products at each node, with the bound on rounding
    decay                a bound on the series' modulus, for the nodes that are dropped
    growth, estimate     what plans expect of the integrand, and the cost of nodes
    dense/, sparse/      the two forms: one grid for all classes, or a tensor contraction
    forms, refinement    the choice between them, and further attempts for more digits
    measures             from coefficients to enclosures of G and the means
    rare_waiting         the waiting jobs of a pool that almost never fills
    distribution         the probabilities of a queue's length, by one integral each

Overflow and NaN only make a bound infinite, so plans, attempts and tasks silence NumPy's warnings.
"""

from functools import lru_cache

from gmpy2 import mpq

from exactqn.methods.contour.estimate import dense_planning_seconds
from exactqn.methods.contour.forms import MOST_DENSE_CLASSES, cheapest_form
from exactqn.methods.contour.integrand import G_ALONE, Wanted
from exactqn.methods.contour.refinement import DEFAULT_DIGITS, Form
from exactqn.methods.means import CONSTANT, Means, means_from_keys, waiting_queues
from exactqn.model.closed_model import ClosedModel
from exactqn.numbers.enclosure import Enclosure
from exactqn.runtime.errors import MethodError
from exactqn.runtime.limits import Cost, Limits, current_limits
from exactqn.runtime.prices import price
from exactqn.runtime.run import Run


def cost(model: ClosedModel, run: Run) -> Cost:
    """Estimate the work of `means`. The plan is kept for a solve that follows."""
    if _is_trivial(model):
        return Cost(price(solve=1), 1e3)
    return _form(model, _wanted(model, run), run).cost


def least_seconds(model: ClosedModel) -> float:
    """Estimate what `cost` itself takes. A solve takes longer, so a cheaper rival need not ask."""
    if model.classes > MOST_DENSE_CLASSES:  # the sparse form, which plans each class's axis
        return price(array_call=1500 * model.classes)
    return dense_planning_seconds(model.queues, model.classes, sum(map(len, model.rates)))


def remark(model: ClosedModel, run: Run) -> str:
    """Say how many nodes a solve would evaluate, or at what width, and in what precision."""
    return "" if _is_trivial(model) else _form(model, _wanted(model, run), run).remark


def constant(model: ClosedModel, run: Run) -> Enclosure | mpq:
    """Enclose G."""
    if _is_trivial(model):
        return mpq(0 if model.jobs else 1)
    return _form(model, G_ALONE, run).solve(run)[CONSTANT]


def means(model: ClosedModel, run: Run) -> Means[Enclosure | mpq]:
    """Enclose G and the means."""
    if _is_trivial(model) and model.jobs:
        raise MethodError("a class has jobs, but neither a demand nor a think time")
    if not model.jobs:
        return means_from_keys(model, {CONSTANT: mpq(1)}, run.waiting)
    return means_from_keys(model, _form(model, _wanted(model, run), run).solve(run), run.waiting)


def _is_trivial(model: ClosedModel) -> bool:
    """Tell whether G is 1 for lack of jobs, or 0 for lack of a place for some."""
    if any(model.class_rates):
        raise MethodError("the method contour does not take class_rates")
    return not model.jobs or bool(model.stranded_classes())


def _wanted(model: ClosedModel, run: Run) -> Wanted:
    """Ask for the means and, if the run does, for the waiting jobs wherever there can be any."""
    return Wanted(waiting=waiting_queues(model)) if run.waiting else Wanted()


def _form(model: ClosedModel, wanted: Wanted, run: Run) -> Form:
    return _kept_form(model, wanted, run.digits or DEFAULT_DIGITS, current_limits())


@lru_cache(maxsize=4)
def _kept_form(model: ClosedModel, wanted: Wanted, digits: int, limits: Limits) -> Form:
    """Plan once for an estimate and its solve. The limits bear on the choice and on the slices."""
    return cheapest_form(model, wanted, digits)
