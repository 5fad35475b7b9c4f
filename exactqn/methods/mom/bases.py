"""The constants that each method carries while it adds jobs to the last class, and its equations.

Constants and equations come in the order of (7) and (10) in Casale (2009).

The basis of level l holds G(m + δ, N) and G(m + δ, N − 1ₛ), for each earlier class s and each δ
with |δ| = l − 1 or l. `mom` takes the level R, with CEs and PCs. `multi-branched` takes max(1, R −
B), and adds the GCEs of B queues. `comom` holds G(m, N − n) and G(m + 1ₖ, N − n) for n over the
earlier classes and |n| ≤ M, with the CEs and PCs at |n| < M.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement

from exactqn.methods.mom.equations import Constant, Equation
from exactqn.model.closed_model import ClosedModel
from exactqn.runtime.errors import InputError


@dataclass(frozen=True)
class MomentSystem:
    """The constants of a basis, and the equations of its step.

    The PC of the last class gives each of `lower` outright; `equations` then give `top`.
    Taken in order, `blocks` make the equations block triangular. `singles` are smaller groups
    that, ties aside, have enough equations of their own. `carried` are constants below the basis,
    which the same PC keeps up for the measures.
    """

    top: Sequence[Constant]
    lower: Sequence[Constant]
    equations: Sequence[Equation]
    blocks: Sequence[Sequence[Constant]]
    singles: Sequence[Sequence[Constant]] = ()
    carried: Sequence[Constant] = ()


def moment_system(
    model: ClosedModel, branching: int = 0, base: Constant | None = None
) -> MomentSystem:
    """Build the basis (12) around `base`, with GCEs for `branching` queues; MoM has none."""
    base = base or Constant.of(model)
    queues, earlier = present_queues(model, base), range(model.classes - 1)
    branched = branched_queues(model, base, branching)
    level = basis_level(model.classes, len(branched))

    def models(copies: int) -> list[Constant]:
        return [Constant(added, base.removed) for added in _spread(base.added, queues, copies)]

    def constants(some: Iterable[Constant]) -> list[Constant]:
        return [c for at in some for c in (at, *map(at.without_job, earlier))]

    def unbranched(at: Constant) -> tuple[int, ...]:
        return tuple(k for k in queues if at.added[k] > base.added[k] and k not in branched)

    top, lower = models(level), models(level - 1)
    equations = [Equation("CE", k, at) for k in queues for at in lower]
    equations += [
        Equation("GCE", k, at) for k in branched for at in top if at.added[k] == base.added[k]
    ]
    equations += [Equation("PC", r, at) for r in earlier for at in lower]
    alone = [at for at in top if len(unbranched(at)) + len(branched) >= model.classes]
    return MomentSystem(
        constants(top),
        constants(lower),
        equations,
        blocks=_widest_first(constants(top), unbranched),
        singles=[constants([at]) for at in alone],
        carried=constants(at for copies in range(level - 1) for at in models(copies)),
    )


def class_oriented_system(model: ClosedModel, *, nonnegative: bool = False) -> MomentSystem:
    """Build G(m, N − n) and G(m + 1_k, N − n) for |n| ≤ M, with the equations at |n| < M.

    `nonnegative` leaves out the constants that are zero because n passes N.
    """
    base, queues, earlier = Constant.of(model), range(model.queues), range(model.classes - 1)
    depth = max(model.queues, 1)
    layers = [[base]]
    for _ in range(depth):
        deeper = (
            at.without_job(r)
            for at in layers[-1]
            for r in earlier
            if not nonnegative or at.removed[r] < model.population[r]
        )
        layers.append(list(dict.fromkeys(deeper)))
    inner = [at for layer in layers[:-1] for at in layer]
    lower = inner + layers[-1]
    top = [at.with_copy(k) for k in queues for at in lower]
    equations = [Equation("CE", k, at) for k in queues for at in inner]
    equations += [Equation("PC", r, at) for r in earlier for at in inner]
    blocks = _widest_first(top, lambda at: tuple(r for r in earlier if at.removed[r]))
    return MomentSystem(top, lower, equations, blocks)


def basis_level(classes: int, branching: int) -> int:
    """Return max(1, R − B): Corollary 1, with max for the printed min."""
    return max(1, classes - branching)


def present_queues(model: ClosedModel, base: Constant) -> list[int]:
    return [k for k, copies in enumerate(model.copies) if copies + base.added[k]]


def branched_queues(model: ClosedModel, base: Constant, branching: int) -> list[int]:
    """List the last queues that can be taken away copy by copy, as fractional ones cannot."""
    whole = [k for k in present_queues(model, base) if model.copies[k] == int(model.copies[k])]
    return whole[::-1][:branching]


def checked_branching(queues: int, branching: int | None) -> int:
    if branching is not None and branching > max(queues, 1):
        cause = f"must be from 1 to the number of queues, {queues}; a delay is not a queue"
        raise InputError(cause, "branching")
    return queues if branching is None else branching


def _spread(start: tuple[int, ...], queues: Sequence[int], copies: int) -> list[tuple[int, ...]]:
    """List each way to add so many copies to `queues`."""
    return [
        tuple(count + chosen.count(k) for k, count in enumerate(start))
        for chosen in combinations_with_replacement(queues, copies)
    ]


def _widest_first(
    constants: Iterable[Constant], support: Callable[[Constant], tuple[int, ...]]
) -> list[list[Constant]]:
    """Group by support. An equation links one support's constants only to those of wider ones."""
    blocks = defaultdict(list)
    for constant in constants:
        blocks[support(constant)].append(constant)
    return [blocks[key] for key in sorted(blocks, key=len, reverse=True)]
