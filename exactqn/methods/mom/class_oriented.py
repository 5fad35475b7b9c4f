"""CoMoM, the class-oriented Method of Moments (Casale, 2009b). Its basis removes jobs."""

from math import comb

from gmpy2 import mpq

from exactqn.methods.mom.bases import class_oriented_system
from exactqn.methods.mom.estimate import class_oriented_shape
from exactqn.methods.mom.step import Step
from exactqn.methods.mom.step_matrices import square_step
from exactqn.methods.mom.variant import Variant
from exactqn.model.closed_model import ClosedModel

VARIANT = Variant(
    "comom",
    lambda model: [class_oriented_system(model, nonnegative=True)],
    class_oriented_shape,
    depth=lambda model: max(model.queues, 1),
)
cost, constant, means = VARIANT.cost, VARIANT.constant, VARIANT.means
work, means_in = VARIANT.work, VARIANT.means_in


def last_step(model: ClosedModel, branching: int | None, probe: ClosedModel) -> Step[mpq | int]:
    return square_step(class_oriented_system(model), model, probe)


def step_order(model: ClosedModel, branching: int | None) -> int:
    return (model.queues + 1) * comb(model.queues + model.classes - 1, model.queues)
