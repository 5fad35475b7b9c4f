"""The method as a whole. `benchmarks/contour_check.py` runs thousands of its seeds."""

import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from flint import arb, arb_mat
from gmpy2 import mpq

from exactqn.methods import contour, convolution
from exactqn.methods.contour import estimate, forms, node_format, refinement
from exactqn.methods.contour.dense import quadrature as rule
from exactqn.methods.contour.dense.attempt import enclosures
from exactqn.methods.contour.dense.nodes import Nodes
from exactqn.methods.contour.integrand import Wanted
from exactqn.methods.contour.node_format import DOUBLE
from exactqn.methods.means import CONSTANT, OutputKey
from exactqn.model.closed_model import ClosedModel
from exactqn.numbers.balls import working_bits, working_precision
from exactqn.runtime.errors import MethodError
from exactqn.runtime.limits import Cost
from exactqn.runtime.run import Run
from tests.methods.contour import cases
from tests.methods.contour.cases import EXTENDED, SINGLE
from tests.oracles import direct_sum

POOLS = ClosedModel.of(
    [[3, 2], [1, 1], [mpq(1, 9), mpq(1, 7)]], [12, 9], [4, 5], [1, 2, 1], [range(1, 9), [1, 2], []]
)


def test_underflow_does_not_reach_a_caller_who_traps_it():
    demands = [[mpq(1, 10**320), 1], [1, mpq(1, 10**200)]]
    model = ClosedModel.of(demands, [4, 3], [2, 5], rates=[[1, 2], [1, 2, 3]])
    with np.errstate(all="raise"):
        means = contour.means(model, Run(digits=5, waiting=True))
    assert cases.exact_values(model)[CONSTANT] in means.constant


def test_the_exact_values_agree_with_the_sum_over_states():
    keys = [[2, 1], [0, 3], [1, 1]], [2, 3], [1, 0], [2, 1, 1], [[1, 2], [], [3, 1, 2]]
    G, throughput, lengths = direct_sum.means(direct_sum.case(*keys))
    exact = cases.exact_values(ClosedModel.of(*keys))
    assert exact[CONSTANT] == G
    assert [exact[OutputKey("throughput", r=r)] for r in range(2)] == throughput
    assert [[exact[OutputKey("length", k, r)] for r in range(2)] for k in range(3)] == lengths
    assert (
        exact[OutputKey("waiting", 0, 1)] == lengths[0][1] - 2 * throughput[1]
    )  # less those in service


@pytest.mark.parametrize("seed", range(40))
def test_awkward_models(seed):
    cases.check_seed(seed)


@pytest.mark.parametrize("seed", range(6))
def test_larger_models_against_exact_convolution(seed):
    model = cases.larger_model(seed)
    cases.check_solve(model, 9, cases.by_place(convolution.means(model, Run())), waiting=False)


@pytest.mark.parametrize("digits", [6, 13, 15, 100])
def test_any_number_of_digits(digits):
    exact = cases.exact_values(POOLS)
    cases.check_solve(POOLS, digits, exact)
    G = contour.constant(POOLS, Run(digits=digits))
    assert exact[CONSTANT] in G
    assert G.has_digits(digits)


def test_twenty_million_jobs_at_equal_queues():
    jobs = 2 * 10**7
    means = contour.means(ClosedModel.of([[1], [1]], [jobs], copies=[4, 1]), Run(digits=8))
    expected = math.comb(jobs + 4, 4), mpq(jobs, jobs + 4), mpq(jobs, 5)
    found = means.constant, means.throughput[0], means.queue_length[1][0]
    assert all(x in e and e.has_digits(8) for x, e in zip(expected, found, strict=True))


@pytest.mark.parametrize("jobs", [10**9, 10**24])
def test_a_constant_beyond_any_fraction(jobs):
    found = contour.constant(ClosedModel.of([], [jobs, 3], [7, 1]), Run(digits=12))
    with working_precision(400):
        assert found.ball().contains(arb(7) ** jobs / arb(jobs + 1).gamma() / 6)
    assert found.has_digits(12)


def test_copies_beyond_doubles():
    model = ClosedModel.of([[1], [mpq(1, 10**399)]], [6], copies=[10**9, 10**400])
    cases.check_solve(model, 8, cases.exact_values(model))


def test_models_without_an_integral():
    run = Run(digits=6, waiting=True)
    empty = contour.means(ClosedModel.of([[1], [2]], [0], rates=[[], [2, 1]]), run)
    assert (empty.constant, empty.throughput, empty.waiting_jobs) == (1, [0], [[0], None])
    stranded = ClosedModel.of([[1, 0]], [2, 1])
    assert contour.constant(stranded, run) == 0
    with pytest.raises(MethodError, match="neither a demand nor a think time"):
        contour.means(stranded, run)


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        (ClosedModel.of([[1]], [2], class_rates=[[[1, 2]]]), "class_rates"),
        (ClosedModel.of([[1] * 50], [2] * 50), "classes"),
        (ClosedModel.of([[1]], [10**400]), "10.30 jobs"),
        (ClosedModel.of([[1] * 30], [10**28] * 30, [1] * 30), "no grid"),
    ],
)
def test_refusals(model, cause):
    with pytest.raises(MethodError, match=cause):
        contour.cost(model, Run(digits=6))


def test_too_many_digits_are_refused_before_any_are_computed():
    with pytest.raises(MethodError, match="100,000 digits"):
        contour.cost(POOLS, Run(digits=10**400))


def test_jobs_wait_at_servers_of_any_speed():
    model = ClosedModel.of([[3], [2], [1]], [9], [1], rates=[[2, 4, 6], [mpq(5, 2)], [2, 3]])
    exact = cases.exact_values(model)
    assert [OutputKey("waiting", k, 0) in exact for k in range(3)] == [True, True, False]
    cases.check_solve(model, 8, exact)


def test_what_cannot_be_reached_is_returned_wide(monkeypatch):
    """Waiting here needs a job of the second class, which is there once in 10⁴⁰⁰."""
    model = ClosedModel.of([[1, mpq(1, 10**400)]], [1, 1], [1, 1])
    exact = cases.exact_values(model)
    cases.check_solve(model, 6, exact)
    monkeypatch.setattr(refinement, "_ATTEMPTS", 1)
    found = cases.by_place(contour.means(model, Run(digits=6, waiting=True)))
    assert all(exact[place] in value for place, value in found.items())
    assert not found[OutputKey("waiting", 0, 0)].has_digits(1)


def test_the_dense_form_gives_what_is_too_small_for_the_sparse_one(monkeypatch):
    model = ClosedModel.of([[1, mpq(1, 10**400), 0], [0, 1, 1]], [1, 1, 1], [1, 1, 1])
    sparse = forms.sparse_form
    monkeypatch.setattr(forms, "sparse_form", lambda *keys: sparse(*keys)._replace(cost=Cost(0, 0)))
    monkeypatch.setattr(forms, "_FEW_CLASSES", 0)
    monkeypatch.setattr("exactqn.methods.contour.sparse.plan._MOST_BITS", 40)  # to give up soon
    assert contour.remark(model, Run(digits=6, waiting=True)).startswith("width")
    cases.check_solve(model, 6, cases.exact_values(model))


@pytest.mark.parametrize("tilt", [1e3, -0.01, math.nan])
def test_a_tilt_past_a_pole_or_below_0_proves_nothing(tilt):
    plan = cases.planned(POOLS, 6)
    cover = tuple(half._replace(tilt=tilt) for half in plan.grid.cover)
    plan = replace(plan, grid=replace(plan.grid, cover=cover))
    found = enclosures(POOLS, plan.integrand, rule.quadrature(plan, Run()))
    exact = cases.exact_values(POOLS)
    assert all(exact[place] in value and value.lower == 0 for place, value in found.items())


@pytest.mark.parametrize("format", [SINGLE, None])
def test_a_sum_without_a_finite_bound_proves_nothing(format):
    """These copies are past the range of single precision, and the balls get an infinite pole."""
    model = ClosedModel.of([[1]], [6], copies=[10**20])
    plan = cases.planned(model, 3, wanted=Wanted(), format=format)
    if format is None:
        plan.integrand.stations[0].backlog = arb.pos_inf()
    found = enclosures(model, plan.integrand, rule.quadrature(plan, Run()))
    exact = cases.exact_values(model)
    assert all(exact[key] in value and value.lower == 0 for key, value in found.items())


def _stressing(term):
    """A model and a plan in which this term of the bound outweighs the others."""
    model = ClosedModel.of([[mpq(1, 100)]], [40], [3])
    if term == "rounding":
        return model, cases.planned(model, 14, format=SINGLE)
    if term == "aliases":
        plan, log_threshold = cases.planned(model, 1), -60
    else:
        plan, log_threshold = cases.planned(model, 12), -3
    return model, replace(plan, nodes=Nodes(plan.grid, plan.nodes.decay, log_threshold))


@pytest.mark.parametrize("term", ["aliases", "dropped", "rounding"])
def test_the_check_fails_without_a_term(term):
    model, plan = _stressing(term)
    exact, sums = cases.exact_values(model), rule.quadrature(plan, Run())
    assert not cases.misses(model, plan, exact, sums)
    nothing = arb_mat(sums.means.nrows(), sums.means.ncols())
    assert cases.misses(model, plan, exact, replace(sums, **{term: nothing}))


def test_the_aliases_of_f_do_not_bound_those_of_waiting_jobs():
    model = ClosedModel.of([[1]], [14], [8], rates=[range(1, 13)])
    plan = cases.planned(model, 2, wanted=Wanted(waiting=frozenset([0])))
    plan = replace(plan, nodes=Nodes(plan.grid, plan.nodes.decay, -60))
    exact, sums = cases.exact_values(model), rule.quadrature(plan, Run())
    assert not cases.misses(model, plan, exact, sums)
    first_row = arb_mat(sums.aliases.tolist()[:1] * sums.aliases.nrows())
    assert cases.misses(model, plan, exact, replace(sums, aliases=first_row)) == [
        OutputKey("waiting", 0, 0)
    ]


@pytest.mark.parametrize("digits", [6, 20])
def test_tasks_share_the_nodes(digits):
    shares = []
    with ThreadPoolExecutor(2) as executor:
        run = Run(shares.append, workers=3, executor=executor, digits=digits, waiting=True)
        found = cases.by_place(contour.means(POOLS, run))
    exact = cases.exact_values(POOLS)
    assert all(exact[at] in value and value.has_digits(digits) for at, value in found.items())
    assert shares == sorted(shares)
    assert shares[0] < shares[-1] == 1


def test_workers_that_cut_the_lines_differently_prove_nothing(monkeypatch):
    """One keeps fewer nodes than the others, so their shares overlap and leave gaps."""
    plan, exact = cases.planned(POOLS, 6), cases.exact_values(POOLS)
    other = replace(plan, nodes=Nodes(plan.grid, plan.nodes.decay, plan.nodes.log_threshold + 3))
    evaluate = rule._sum
    monkeypatch.setattr(rule, "task_count", lambda *_: 5)
    monkeypatch.setattr(
        rule, "_sum", lambda _, f, share, p: evaluate(plan if share.part else other, f, share, p)
    )
    with ThreadPoolExecutor(1) as executor:
        found = enclosures(POOLS, plan.integrand, rule.quadrature(plan, Run(executor=executor)))
    assert all(exact[place] in value and value.lower == 0 for place, value in found.items())


def test_a_worker_without_the_long_doubles_of_the_plan_takes_balls(monkeypatch):
    plan, exact = cases.planned(POOLS, 6, format=EXTENDED), cases.exact_values(POOLS)
    monkeypatch.setattr(node_format, "FORMATS", (DOUBLE,))
    monkeypatch.setattr(rule, "float_sums", None)
    found = enclosures(POOLS, plan.integrand, rule.quadrature(plan, Run()))
    assert all(exact[at] in value and value.has_digits(6) for at, value in found.items())


def test_a_plan_in_balls_travels_to_other_processes(monkeypatch):
    monkeypatch.setattr(estimate, "_WORTH_WORKERS_SECONDS", 0)
    found = contour.constant(POOLS, Run(workers=2, digits=30))
    assert cases.exact_values(POOLS)[CONSTANT] in found
    assert found.has_digits(30)


def test_the_compiled_loop_gives_the_digits():
    pytest.importorskip("numba")
    plan, exact = cases.planned(POOLS, 8, loop="compiled"), cases.exact_values(POOLS)
    found = enclosures(POOLS, plan.integrand, rule.quadrature(plan, Run()))
    assert all(exact[at] in value and value.has_digits(8) for at, value in found.items())


def test_the_callers_settings_are_neither_read_nor_changed():
    model = replace(POOLS, population=(11, 9))
    with np.errstate(all="raise"), working_precision(5):
        found = cases.by_place(contour.means(model, Run(digits=12, waiting=True)))
        assert (np.geterr()["under"], working_bits()) == ("raise", 5)
    exact = cases.exact_values(model)
    assert all(exact[at] in value and value.has_digits(12) for at, value in found.items())


def test_the_remark_tells_the_nodes_and_the_arithmetic():
    assert contour.remark(POOLS, Run(digits=6)).endswith("nodes of 53 bits")
    assert contour.least_seconds(POOLS) < contour.cost(POOLS, Run(digits=6)).seconds
