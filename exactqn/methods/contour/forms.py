"""Choose by cost between the dense form of the integral and the sparse one."""

from collections.abc import Callable
from functools import cache, partial

from exactqn.methods.contour.dense.attempt import dense_attempt
from exactqn.methods.contour.dense.plan import DensePlanner
from exactqn.methods.contour.estimate import least_dense_seconds
from exactqn.methods.contour.growth import MOST_SHORTFALL
from exactqn.methods.contour.integrand import Wanted
from exactqn.methods.contour.measures import Enclosures
from exactqn.methods.contour.node_format import DOUBLE
from exactqn.methods.contour.rare_waiting import FullPool, rare_pools
from exactqn.methods.contour.refinement import Form, keep_narrower, planned_form
from exactqn.methods.contour.sparse.attempt import sparse_attempt
from exactqn.methods.contour.sparse.parts import PartLayout
from exactqn.methods.contour.sparse.plan import SparsePlanner
from exactqn.methods.contour.sparse.slicing import (
    HOPELESS_SECONDS,
    SLICE_BYTES,
    DiscPrices,
    greedy_tree,
    sparse_planning_seconds,
)
from exactqn.model.closed_model import ClosedModel
from exactqn.runtime.errors import MethodError
from exactqn.runtime.limits import Cost
from exactqn.runtime.run import Run
from exactqn.series.saddle import Saddle, saddle_point

# With more classes no dense grid is looked for: even two nodes a class would take days.
MOST_DENSE_CLASSES = 40
# With more classes the sparse form is the likelier to win, and is planned first.
_FEW_CLASSES = 4
# The nodes of a class that are assumed before any are planned.
_USUAL_AXIS = 20
_NO_GRID = "the method contour finds no grid of a countable size for this model"


def cheapest_form(model: ClosedModel, wanted: Wanted, digits: int) -> Form:
    """Plan a solve. A pool that almost never fills gets one of its own, where that is cheaper."""
    layout = PartLayout.of(model)
    classes = len(layout.classes)
    if classes > MOST_DENSE_CLASSES:
        if not layout.is_sparse:
            raise MethodError(
                f"the method contour takes at most {MOST_DENSE_CLASSES} classes at one queue"
            )
        if refusal := _too_wide(layout, wanted):
            return refusal
    saddle = saddle_point(model)
    together = _dense_or_sparse(saddle, layout, wanted, digits)
    if not (rare := rare_pools(saddle, wanted)):
        return together
    # A plan allows for a shortfall up to a point. Past it come further attempts, on wider grids.
    excess = max(1, max(rare.values()) / MOST_SHORTFALL) ** (1 + min(classes, _FEW_CLASSES) / 2)
    together = together._replace(cost=Cost(excess * together.cost.seconds, together.cost.memory))
    apart = _with_pools_apart(saddle, layout, wanted, digits, list(rare))
    return min(together, apart, key=lambda form: form.cost.rank())


def _with_pools_apart(
    saddle: Saddle, layout: PartLayout, wanted: Wanted, digits: int, pools: list[int]
) -> Form:
    """Plan a solve without the waiting jobs of these pools, and allow as much for each of them."""
    digits += 1  # Four enclosures enter each result.
    form = _dense_or_sparse(saddle, layout, Wanted(waiting=wanted.waiting - {*pools}), digits)
    count = 1 + len(pools)

    def solve(run: Run) -> Enclosures:
        found = form.solve(run.part(0, 1 / count))
        for done, k in enumerate(pools, 1):
            pool = FullPool(saddle, k, digits)
            own = cheapest_form(pool.model, Wanted(), digits)
            own.cost.check("the waiting jobs of a large pool")
            full = own.solve(run.part(done / count, (done + 1) / count))
            found.update(pool.waiting_jobs(found, full))
        return found

    seconds = count * form.cost.seconds + len(pools) * least_dense_seconds(saddle)
    cost = Cost(seconds, form.cost.memory)
    return Form(cost, f"{count} solves, for rare waiting, of {form.remark}", solve)


def _dense_or_sparse(saddle: Saddle, layout: PartLayout, wanted: Wanted, digits: int) -> Form:
    """Plan the likelier form, and the other unless that takes longer than the first's solve."""
    classes = len(layout.classes)
    dense = cache(partial(dense_form, saddle, wanted, digits))
    rivals: list[tuple[float, Callable[[], Form | None]]] = []
    if classes <= MOST_DENSE_CLASSES:
        rivals.append((least_dense_seconds(saddle), dense))
    if layout.is_sparse:
        least = 3 * sparse_planning_seconds(layout, saddle.model.queues)
        rivals.append((least, partial(sparse_form, saddle, layout, wanted, digits)))
    forms: list[Form] = []
    for least, planned in rivals if classes <= _FEW_CLASSES else reversed(rivals):
        if all(not form.cost.fits() or least < form.cost.seconds for form in forms):
            forms += filter(None, [planned()])
    if not forms:
        raise MethodError(_NO_GRID)
    best = min(forms, key=lambda form: form.cost.rank())
    if len(rivals) == 1:
        return best
    return best._replace(solve=partial(_solve_or_else, best, dense, digits))


def _solve_or_else(
    form: Form, dense: Callable[[], Form | None], digits: int, run: Run
) -> Enclosures:
    """Turn to the dense form for what the sparse one lacks, whose radii are only doubles."""
    found = form.solve(run.part(0, 0.99))
    if not all(value.has_digits(digits) for value in found.values()):
        other = dense()
        if other and other is not form and other.cost.is_affordable_after(form.cost):
            keep_narrower(found, other.solve(run.part(0.99, 1)))
    run.progress(1)
    return found


def dense_form(saddle: Saddle, wanted: Wanted, digits: int) -> Form | None:
    """Plan the sum over one grid for all classes."""
    return planned_form(partial(DensePlanner, saddle, wanted), dense_attempt, digits)


def sparse_form(saddle: Saddle, layout: PartLayout, wanted: Wanted, digits: int) -> Form | None:
    """Plan the tensor contraction."""
    return planned_form(partial(SparsePlanner, saddle, layout, wanted), sparse_attempt, digits)


def _too_wide(layout: PartLayout, wanted: Wanted) -> Form | None:
    """Return a form that only refuses, if the graph alone shows a hopeless width.

    That spares the saddle point of so many classes.
    """
    root = greedy_tree(
        layout, [_USUAL_AXIS] * len(layout.classes), DiscPrices(DOUBLE, 0, wanted.means)
    )
    if root.total_seconds < 100 * HOPELESS_SECONDS:
        return None
    cost = Cost(root.total_seconds, SLICE_BYTES)

    def refuse(run: Run) -> Enclosures:
        cost.check(f"this solve, of width {root.width},")
        raise MethodError(_NO_GRID)

    return Form(cost, f"width {root.width}", refuse)
