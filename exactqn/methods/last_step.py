"""The methods that can show the step that adds the last job of the last class, as matrices."""

from importlib import import_module

from exactqn.methods.protocols import WithMatrices
from exactqn.methods.table import METHODS
from exactqn.model.closed_model import ClosedModel
from exactqn.runtime.errors import InputError, MethodError, unknown


def matrix_method(name: str, model: ClosedModel, branching: int | None) -> WithMatrices:
    """Return the method of that name, if it has the matrices of a last step for this model.

    Its `last_step` is square and in the model's own number type. Where there are more equations
    than unknowns, it chooses by the ranks in the probe: the same model in rational numbers. Zero
    minors make the minor basis smaller than its `step_order`.
    """
    methods = {method.name: method for method in METHODS.values() if method.matrices}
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
    return import_module(f"exactqn.methods.{methods[name].matrices}")
