"""The sparse form. `benchmarks/contour_check.py` runs thousands of its seeds."""

import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from flint import acb, arb
from gmpy2 import mpq

from exactqn.methods import contour, tree_convolution
from exactqn.methods.contour import estimate, node_format
from exactqn.methods.contour.decay import Decay
from exactqn.methods.contour.integrand import Wanted
from exactqn.methods.contour.node_format import DOUBLE
from exactqn.methods.contour.refinement import refined
from exactqn.methods.contour.sparse import leaves
from exactqn.methods.contour.sparse.attempt import sparse_attempt
from exactqn.methods.means import CONSTANT
from exactqn.model.closed_model import ClosedModel
from exactqn.numbers.balls import ball, working_bits, working_precision
from exactqn.runtime.errors import LimitError
from exactqn.runtime.limits import limits
from exactqn.runtime.run import Run
from tests.methods.contour import cases, sparse_cases
from tests.methods.contour.cases import EXTENDED, SINGLE
from tests.methods.contour.sparse_cases import everything, misses, planned, rescheduled
from tests.methods.contour.test_discs import holds
from tests.sparse_cases import chain_case, scattered_case
from tests.support import model_of

RING = ClosedModel.of(
    [[1, 2, 0], [0, 1, 1], [mpq(1, 2), 0, 3], [0, 1, 0]],
    [5, 3, 2],
    [9, 4, 0],
    [1, 2, mpq(3, 2), 1],
    [[1, 2, 3], [1, 2], [], [3, 1, 2]],
)
RING_VALUES = cases.exact_values(RING)
THINKERS = ClosedModel.of([[mpq(1, 100), mpq(1, 50)]], [40, 1], [3, 1])


def agrees_with_the_tree(model, digits):
    found = cases.by_place(contour.means(model, Run(digits=digits, waiting=True)))
    narrow = cases.by_place(tree_convolution.means(model, Run(digits=30, waiting=True)))
    assert found.keys() == narrow.keys()
    for place, value in narrow.items():
        if value:
            assert value in found[place], place
            assert found[place].has_digits(digits), place
        else:
            assert found[place] == 0, place


@pytest.mark.parametrize("seed", range(30))
def test_awkward_models(seed):
    sparse_cases.check_seed(seed)


@pytest.mark.parametrize("digits", [6, 13, 18])
def test_any_number_of_digits(digits):
    model = ClosedModel.of([[1, 2, 0], [0, 1, 1]], [4, 3, 2], [40, 30, 50], rates=[[1, 2], []])
    sparse_cases.check_solve(model, digits, cases.exact_values(model))


def test_the_method_takes_the_sparse_form_for_a_chain():
    model = model_of(chain_case(50, 4))
    assert contour.remark(model, Run(digits=6)).startswith("width 2,")
    agrees_with_the_tree(model, 6)


def test_the_method_takes_the_dense_form_where_that_is_cheaper():
    model = ClosedModel.of([[1, 2, 0], [0, 1, 1], [1, 0, 1]], [300] * 3, [3000] * 3)
    assert contour.remark(model, Run(digits=4)).startswith("about")


def test_a_star_against_its_closed_form():
    """Equal queues, one group for each leaf. Nobody thinks, so the sum has one index a group."""
    groups, copies, jobs, each = 6, 100, 2000, 20
    demands = [[r in (0, k + 1) for r in range(groups + 1)] for k in range(groups)]
    model = ClosedModel.of(demands, [jobs] + [each] * groups, copies=[copies] * groups)
    G = math.comb(jobs + groups * (copies + each) - 1, jobs)
    G *= math.comb(copies + each - 1, each) ** groups
    means = contour.means(model, Run(digits=9))
    assert contour.remark(model, Run(digits=9)).startswith("width 2,")
    assert G in means.constant
    assert mpq(jobs, groups) in means.queue_length[3][0]
    assert mpq(jobs, jobs + groups * (copies + each) - 1) in means.throughput[0]
    assert all(value.has_digits(9) for value in (means.constant, *means.throughput))


def test_saturated_queues_shrink_their_circles():
    demands = [[mpq(k == r or k == r + 1, 20 + k) for r in range(5)] for k in range(6)]
    model = ClosedModel.of(demands, [200] * 5, [10] * 5)
    planner, plan = planned(model, 6, Wanted())
    assert plan.parts[0].integrand.scalings[0] < planner.saddle.scalings[0]
    agrees_with_the_tree(model, 6)


def test_rare_waiting_shrinks_the_circles(monkeypatch):
    monkeypatch.setattr("exactqn.methods.contour.sparse.plan._WORTH_IMPROVING", 0)
    model = ClosedModel.of([[1, 1, 0], [0, 1, 1]], [20] * 3, [4] * 3, rates=[range(1, 33), []])
    planner, plan = planned(model, 6, Wanted(waiting=frozenset([0, 1])))
    assert plan.parts[0].integrand.scalings[0] < planner.saddle.scalings[0]
    narrow = cases.by_place(tree_convolution.means(model, Run(digits=30, waiting=True)))
    sparse_cases.check_solve(model, 6, narrow)


def test_a_lower_limit_on_memory_cuts_more_slices():
    assert planned(RING, 6, everything(RING_VALUES))[1].schedule.slices == 1
    with limits(memory=2e5):
        plan = planned(RING, 6, everything(RING_VALUES))[1]
    assert plan.schedule.slices > 2
    found = sparse_attempt(RING, plan, Run())[0]
    assert all(RING_VALUES[at] in value and value.has_digits(5) for at, value in found.items())


@pytest.mark.parametrize("digits", [6, 18])
def test_tasks_share_the_slices(digits):
    model = ClosedModel.of([[1, 2, 0], [0, 1, 1]], [2, 1, 2], [400, 300, 500])
    exact, shares = cases.exact_values(model), []
    planner, plan = planned(model, digits, Wanted())
    with ThreadPoolExecutor(2) as executor:
        run = Run(shares.append, workers=3, executor=executor)
        found = refined(
            planner, sparse_attempt, rescheduled(plan, pieces={0: 2, 1: 3}), digits, run
        )
    assert all(exact[at] in value and value.has_digits(digits) for at, value in found.items())
    assert shares == sorted(shares)
    assert shares[0] < shares[-1] == 1


def test_a_deep_plan_travels_to_other_processes(monkeypatch):
    monkeypatch.setattr(estimate, "_WORTH_WORKERS_SECONDS", 0)
    model = model_of(chain_case(150, 1))
    planner, plan = planned(model, 3, Wanted(means=False))
    found = refined(planner, sparse_attempt, rescheduled(plan, pieces={70: 2}), 3, Run(workers=2))
    assert tree_convolution.constant(model, Run(digits=20)) in found[CONSTANT]
    assert found[CONSTANT].has_digits(3)


def test_a_worker_without_long_doubles_takes_balls(monkeypatch):
    monkeypatch.setattr(node_format, "FORMATS", (DOUBLE,))
    monkeypatch.setattr(leaves, "FloatDiscs", None)
    planner, plan = planned(THINKERS, 13, Wanted(), format=EXTENDED)
    found, exact = refined(planner, sparse_attempt, plan, 13, Run()), cases.exact_values(THINKERS)
    assert all(exact[at] in value and value.has_digits(13) for at, value in found.items())


@pytest.mark.parametrize("fault", ["grid", "format"])
def test_a_poor_first_attempt_is_refined(fault):
    planner, plan = planned(RING, 1 if fault == "grid" else 8, everything(RING_VALUES))
    plan = plan if fault == "grid" else replace(plan, format=SINGLE)
    found = refined(planner, sparse_attempt, plan, 8, Run())
    assert all(RING_VALUES[at] in value and value.has_digits(8) for at, value in found.items())


@pytest.mark.parametrize("classes", [30, 100])
def test_too_large_a_width_is_estimated(classes):
    model = model_of(scattered_case(1, classes, jobs=50, stations=3 * classes, each=6))
    assert not contour.cost(model, Run(digits=6)).fits()
    if classes == 100:
        with pytest.raises(LimitError, match=r"of width \d+, needs"):
            contour.means(model, Run(digits=6))


def test_the_callers_settings_are_neither_read_nor_changed():
    model = model_of(chain_case(9, 3))
    with np.errstate(all="raise"), working_precision(5):
        agrees_with_the_tree(model, 8)
        assert (np.geterr()["under"], working_bits()) == ("raise", 5)


def with_axis(plan, **changes):
    first, *others = plan.schedule.axes
    return rescheduled(plan, axes=[replace(first, **changes), *others])


@pytest.mark.parametrize("side", ["above", "below"])
def test_the_check_fails_without_the_aliases(side, monkeypatch):
    exact = cases.exact_values(THINKERS)
    planner, plan = planned(THINKERS, 10, Wanted(), shrink=[0 if side == "above" else 2, 0])
    if side == "above":
        plan = with_axis(plan, period=41, reach=20, growths=(mpq(2),))
    else:
        plan = with_axis(plan, period=25, reach=12, growths=(mpq(8, 5), mpq(1, 2)))
    assert not misses(planner, plan, exact)
    weight = leaves._chernoff_weight

    def one_sided(axis, growth):
        return arb(0) if (growth > 1) == (side == "above") else weight(axis, growth)

    monkeypatch.setattr(leaves, "_chernoff_weight", one_sided)
    assert misses(planner, plan, exact)


def test_the_check_fails_without_the_dropped_nodes(monkeypatch):
    exact = cases.exact_values(THINKERS)
    planner, plan = planned(THINKERS, 10, Wanted())
    plan = with_axis(plan, reach=5)
    assert not misses(planner, plan, exact)
    monkeypatch.setattr(Decay, "axis_sum", lambda *arguments: 0.0)
    assert misses(planner, plan, exact)


def table_holds_the_integrand(model, index, format=SINGLE):
    """Compare a part's table with Arb at every node, dropped ones and real points included."""
    plan = planned(model, 1, Wanted(waiting=frozenset([0])))[1]
    axes = [replace(axis, reach=axis.reach // 2, folded=False) for axis in plan.schedule.axes]
    table = leaves.Leaves(plan.parts, axes, format, 128).part(
        index, [range(a.length) for a in axes]
    )
    part = plan.parts[index]

    def nodes(axis):
        for j in range(-(axis.period // 2), axis.period // 2 + 1):
            place = j + axis.reach if abs(j) <= axis.reach else axis.summed
            yield place, acb(0, 2 * arb.pi() * j / axis.period), 0
        for place, growth in enumerate(axis.growths, axis.on_circle):
            yield place, acb(ball(growth).log()), 1

    with working_precision(128):
        for point in product(*(nodes(axes[r]) for r in part.axes)):
            places, logs, tilts = zip(*point, strict=True)
            if sum(tilts) < 2:
                unit = part.integrand.at([log * t for log, t in zip(logs, tilts, strict=True)])[0]
                at = (slice(None), *places)
                entries = replace(table, centres=table.centres[at], radii=table.radii[at])
                if not holds(entries, np.array(part.integrand.at(logs), object) / unit):
                    return False
    return True


POOL = ClosedModel.of([[1, 1]], [8, 6], [5, 5], rates=[range(1, 11)])


@pytest.mark.parametrize("format", [SINGLE, DOUBLE])
@pytest.mark.parametrize("index", range(3))
def test_each_entry_of_a_part_holds_the_integrand(index, format):
    assert table_holds_the_integrand(POOL, index, format)


def test_the_check_fails_without_the_rounding_of_a_part(monkeypatch):
    rows = leaves.pointwise_rows
    monkeypatch.setattr(leaves, "pointwise_rows", lambda *arguments: (rows(*arguments)[0], 0))
    assert not table_holds_the_integrand(POOL, 2)


def test_the_decay_of_f_does_not_bound_that_of_waiting_jobs(monkeypatch):
    bounds = Decay.log_bounds
    monkeypatch.setattr(Decay, "log_bounds", lambda *arguments: [bounds(*arguments)[0]] * 2)
    assert not table_holds_the_integrand(POOL, 2)


def test_the_growth_of_f_does_not_bound_that_of_waiting_jobs(monkeypatch):
    monkeypatch.setattr(leaves, "_upper", lambda value: min(float(value), 1))
    assert not table_holds_the_integrand(POOL, 2)
