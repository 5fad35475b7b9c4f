"""The multi-branched Method of Moments, (13) of Casale (2009): GCEs buy a smaller basis.

Each model takes constants from B models with one copy of a queue fewer. All of them advance
together, and a model that several branches reach is solved once.

With B = M there are about ∏ₖ (mₖ + 1) models. A queue with fractional copies is never removed.
"""

from sys import maxsize

from gmpy2 import mpq

from exactqn.methods.means import Means
from exactqn.methods.mom import bases
from exactqn.methods.mom.equations import Constant
from exactqn.methods.mom.estimate import branched_shape
from exactqn.methods.mom.step import Step
from exactqn.methods.mom.step_matrices import moment_order, square_step
from exactqn.methods.mom.variant import Variant
from exactqn.model.closed_model import ClosedModel
from exactqn.numbers.ratio import Exact
from exactqn.runtime.limits import Cost
from exactqn.runtime.run import Run


def submodels(model: ClosedModel, branching: int) -> list[Constant]:
    """List the models of the recursion tree, each once, and after all that it branches to."""
    layers = [[Constant.of(model)]]
    while layers[-1]:
        smaller = (
            base.with_copy(k, -1)
            for base in layers[-1]
            if len(bases.present_queues(model, base)) > 1
            for k in bases.branched_queues(model, base, branching)
        )
        layers.append(list(dict.fromkeys(smaller)))
    return [base for layer in reversed(layers) for base in layer]


def _with_branching(B: int) -> Variant:
    return Variant(
        "multi-branched",
        lambda model: [bases.moment_system(model, B, base) for base in submodels(model, B)],
        lambda model, classes: branched_shape(model, classes, B),
    )


def _of_run(model: ClosedModel, run: Run) -> Variant:
    return _with_branching(bases.checked_branching(model.queues, run.branching))


VARIANT = _with_branching(maxsize)  # on every queue
work, means_in = VARIANT.work, VARIANT.means_in


def cost(model: ClosedModel, run: Run) -> Cost:
    return _of_run(model, run).cost(model, run)


def constant(model: ClosedModel, run: Run) -> Exact:
    return _of_run(model, run).constant(model, run)


def means(model: ClosedModel, run: Run) -> Means[Exact]:
    return _of_run(model, run).means(model, run)


def last_step(model: ClosedModel, branching: int | None, probe: ClosedModel) -> Step[mpq | int]:
    B = bases.checked_branching(model.queues, branching)
    return square_step(bases.moment_system(model, B), model, probe)


def step_order(model: ClosedModel, branching: int | None) -> int:
    return moment_order(model, bases.checked_branching(model.queues, branching))
