"""The step that adds the last job of the last class, for each method that has matrices."""

from gmpy2 import mpq

from exactqn.methods.mom.step import Step
from exactqn.methods.protocols import WithMatrices
from exactqn.methods.table import METHODS
from exactqn.model.closed_model import ClosedModel
from exactqn.runtime.errors import InputError, MethodError, unknown


def last_step(
    model: ClosedModel, method: str, branching: int | None = None, probe: ClosedModel | None = None
) -> Step[mpq | int]:
    """Build the step as square matrices, in the model's own number type.

    Where there are more equations than unknowns, independent ones are chosen by rank. A model
    whose entries are not rational needs a `probe` for that: the same model in numbers.
    """
    return _checked(model, method, branching).last_step(model, branching, probe or model)


def order(model: ClosedModel, method: str, branching: int | None = None) -> int:
    """Count the rows of `last_step`. Zero minors make the minor basis smaller than this."""
    return _checked(model, method, branching).step_order(model, branching)


def _checked(model: ClosedModel, name: str, branching: int | None) -> WithMatrices:
    methods = {method.name: method for method in METHODS.values() if method.has_matrices}
    if name not in methods:
        raise InputError(unknown("matrix method", name, methods))
    if not model.is_fixed_rate:
        raise MethodError(
            "the matrices need fixed-rate queues, and this model has a load-dependent station"
        )
    if not model.queues or not model.classes:
        raise MethodError("the matrices need a class and a queue; a delay is not a queue")
    if branching is not None and not methods[name].takes_branching:
        names = " or ".join(method.name for method in methods.values() if method.takes_branching)
        raise InputError(f"only the method {names} has one", "branching")
    return methods[name].with_matrices
