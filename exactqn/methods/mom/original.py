"""The original Method of Moments, (6) of Casale (2009): CEs and PCs on the basis of level R."""

from gmpy2 import mpq

from exactqn.methods.mom.bases import moment_system
from exactqn.methods.mom.estimate import moment_shape
from exactqn.methods.mom.step import Step
from exactqn.methods.mom.step_matrices import moment_order, square_step
from exactqn.methods.mom.variant import Variant
from exactqn.model.closed_model import ClosedModel

VARIANT = Variant(
    "mom",
    lambda model: [moment_system(model)],
    lambda model, classes: moment_shape(model.queues, classes, 0),
)
cost, constant, means = VARIANT.cost, VARIANT.constant, VARIANT.means
work, means_in = VARIANT.work, VARIANT.means_in


def last_step(model: ClosedModel, branching: int | None, probe: ClosedModel) -> Step[mpq | int]:
    return square_step(moment_system(model), model, probe)


def step_order(model: ClosedModel, branching: int | None) -> int:
    return moment_order(model, 0)
