import pickle
import random
from fractions import Fraction
from math import comb

import pytest
from hypothesis import assume, given, settings

import exactqn as qn
from exactqn.methods.merging import Merged
from exactqn.methods.mom import bases, class_oriented, estimate, multi_branched, original
from exactqn.methods.mom.multi_branched import submodels
from exactqn.methods.mom.singular import SingularStep
from exactqn.methods.mom.stage import Stage
from exactqn.methods.table import method_named
from exactqn.model.closed_model import ClosedModel
from exactqn.numbers.arithmetic import RATIONALS
from exactqn.numbers.ratio import reduced
from exactqn.runtime.run import Run
from tests.oracles import direct_sum
from tests.oracles.direct_sum import case
from tests.strategies import closed_cases
from tests.support import means_of, model_of, network_of, values_of

NAMES = ["mom", "multi-branched", "comom"]
# Every order of the classes leaves a measure of these open.
SINGULAR = {
    "multi-branched": case([[2, 2, 2], [2, 2, 1], [1, 1, 2]], [2, 2, 2], [1, 0, 3]),
    "comom": case([[1, 2, 2], [2, 2, 2], [1, 1, 2]], [3, 2, 5], copies=[1, 3, 1]),
}


def generic(queues, classes, seed=0):
    generator = random.Random(seed)
    return [[generator.randint(1, 10**6) for _ in range(classes)] for _ in range(queues)]


def solved(name, model, branching=None):
    means = method_named(name).algorithm.means(model_of(model), Run(branching=branching))
    lengths = [list(map(reduced, row)) for row in means.queue_length]
    return reduced(means.constant), list(map(reduced, means.throughput)), lengths


def multi_branched_stage(model, B):
    return Stage(model, [bases.moment_system(model, B, base) for base in submodels(model, B)])


ORDINARY = {
    "more classes": case(generic(2, 5), [1, 2, 1, 1, 2], [0, 3, 0, 1, 0]),
    "more queues": case(generic(5, 2), [2, 3]),
    "one queue": case(generic(1, 4), [2, 1, 3, 2], [0, 5, 0, 0], [2]),
    "one class": case(generic(4, 1), [6], [2]),
    "no queue": case([], [2, 3, 1], [1, 2, Fraction(1, 3)]),
    "empty classes": case(generic(3, 4), [0, 3, 2, 0], [1, 1, 0, 0]),
    "no jobs": case(generic(2, 2), [0, 0]),
    "copies": case(generic(3, 3), [2, 2, 1], [0, 1, 0], [3, 1, 2]),
    "fractional copies": case(generic(3, 3), [2, 1, 2], None, ["1/2", 1, "7/3"]),
    "fractions": case([["1/2", "2/7"], ["3/5", "1/9"]], [3, 4], ["5/2", "1/3"]),
}
TIED = {
    "equal queues": case([[2, 3], [2, 3], [5, 1]], [3, 2], [1, 0], [1, 2, 1]),
    "all equal": case([[1] * 3] * 3, [2, 2, 2]),
    "idle queue": case([[0, 0], [2, 3], [5, 1]], [3, 2]),
    "a tie that the order avoids": case([[2, 3], [2, 7]], [4, 2]),
    "a tie in every class": case([[1, 2], [1, 1], [2, 2]], [4, 2], [1, 0]),
    "ties that only later jobs settle": case([[1, 1, 2], [2, 1, 2]], [4, 2, 3], [1, 1, 1]),
    "zeros that need several orders": case([[3, 1, 0, 3], [2, 1, 3, 0]], [2, 2, 3, 2]),
    "a class that only thinks": case([[0, 2, 3], [0, 5, 1]], [2, 2, 2], [3, 0, 0]),
    "separate networks": case([[2, 0], [3, 0], [0, 5]], [3, 3]),
}


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("model", (ORDINARY | TIED).values(), ids=ORDINARY | TIED)
def test_all_measures_equal_the_direct_sum(name, model):
    expected = direct_sum.means(model)
    assert solved(name, model) == expected
    assert reduced(method_named(name).algorithm.constant(model_of(model), Run())) == expected[0]


@pytest.mark.parametrize("shape", [(4, 2), (3, 3), (2, 4), (4, 4), (3, 5)])
def test_every_branching_factor_is_regular_without_ties(shape):
    model = case(generic(*shape), [1] * (shape[1] - 1) + [2], [1] + [0] * (shape[1] - 1))
    expected = direct_sum.means(model)
    for B in range(1, shape[0] + 1):
        assert solved("multi-branched", model, B) == expected
        assert multi_branched_stage(model_of(model), B).free == []


@settings(max_examples=120)
@given(closed_cases())
def test_ties_and_zeros_never_give_a_wrong_value(model):
    expected = direct_sum.means(model)
    assert solved("mom", model) == expected
    for name, B in [("comom", None), ("multi-branched", None), ("multi-branched", 1)]:
        try:
            result = solved(name, model, B)
        except SingularStep:
            assert len(model.population) > 2
        else:
            assert result == expected


def test_long_runs_agree_with_convolution():
    network = qn.closed(generic(3, 3), [30, 12, 21], think=[0, 70_000, 1], copies=[1, 2, 1])
    expected = means_of(qn.solve(network, "convolution"))
    assert all(means_of(qn.solve(network, name)) == expected for name in NAMES)


def test_a_class_without_a_place_gives_zero():
    model = ClosedModel.of([[0, 2], [0, 3]], [2, 1])
    assert all(reduced(method_named(name).algorithm.constant(model, Run())) == 0 for name in NAMES)


def test_submodels_are_shared():
    model = ClosedModel.of(generic(5, 2), [1, 1])
    assert len(submodels(model, 5)) == 2**5 - 1
    chain = [base.added for base in submodels(model, 1)]
    assert chain == [(0,) * kept + (-1,) * (5 - kept) for kept in range(1, 6)]


def test_blocks_are_much_smaller_than_the_matrix():
    model = ClosedModel.of(generic(4, 4), [1] * 4)
    orders = [len(block.slots) for block in Stage(model, [bases.moment_system(model)]).blocks]
    assert (len(orders), max(orders), sum(orders)) == (2**4 - 1, 12, 4 * comb(7, 4))


@pytest.mark.parametrize("B", [1, 2, 4])
def test_the_estimate_counts_the_constants_of_the_tree(B):
    model = ClosedModel.of(generic(4, 3), [1] * 3)
    shape = estimate.branched_shape(model, 3, B)
    assert shape.outright + shape.solved == pytest.approx(multi_branched_stage(model, B).size)


@pytest.mark.parametrize("name", SINGULAR)
def test_a_singular_model_is_refused_by_name(name, cli, tmp_path):
    qn.save(network_of(SINGULAR[name]), tmp_path / "tied.toml")
    status, out, err = cli("solve", tmp_path / "tied.toml", "--method", name)
    assert (status, out) == (2, "")
    assert all(word in err for word in ("singular", "'q2'", "'c1'", "default method"))


def test_the_cause_keeps_its_positions_past_empty_classes_and_idle_queues():
    tied = SINGULAR["multi-branched"]
    model = case([[9, 0, 0, 0]] + [[1, *row] for row in tied.demands], [0, 2, 2, 2], [0, 1, 0, 3])
    with pytest.raises(SingularStep) as caught:
        solved("multi-branched", model)
    assert (caught.value.queues, caught.value.classes) == ((1, 2, 3), (1, 2))
    named = pickle.loads(pickle.dumps(caught.value.named("abcd", "wxyz")))
    assert "the classes 'x', 'y' at the stations 'b', 'c', 'd'" in str(named)
    assert type(named) is qn.SingularError


@pytest.mark.parametrize("name", NAMES)
def test_refusals(name):
    with pytest.raises(qn.MethodError, match="load-dependent"):
        qn.solve(qn.closed([[1, 2], [3, 5]], [3, 3], servers=[2, 1]), name)
    for demands, jobs in [(generic(40, 40), 500), (generic(2, 2), 10**12)]:
        with pytest.raises(qn.LimitError):
            qn.solve(qn.closed(demands, [jobs] * len(demands)), name)


def test_the_work_of_singular_steps_is_estimated_once_they_are_found():
    with qn.limits(seconds=1e-9), pytest.raises(qn.LimitError, match="singular here"):
        solved("mom", TIED["a tie in every class"])


def test_one_queue_does_not_branch_on_its_copies():
    network = qn.closed([[2, 3, 5]], [2, 1, 2], think=[1, 0, 2], copies=10**9)
    assert means_of(qn.solve(network, "multi-branched")) == means_of(qn.solve(network, "lbanc"))


def test_branching_past_the_queues_is_refused():
    with pytest.raises(qn.InputError, match="from 1 to the number of queues, 2"):
        qn.solve(qn.closed([[1, 2], [3, 5]], [3, 3]), "multi-branched", branching=3)


@pytest.mark.parametrize("name", NAMES)
def test_progress_rises_to_one(name):
    shares = []
    method_named(name).algorithm.means(model_of(ORDINARY["copies"]), Run(progress=shares.append))
    assert shares == sorted(shares)
    assert (len(shares), shares[-1]) == (5, 1)


@pytest.mark.parametrize("name", ["mom", "multi-branched", "comom"])
@settings(max_examples=40)
@given(model=closed_cases().filter(lambda model: any(model.population)))
def test_each_method_runs_in_any_arithmetic_where_it_is_regular(name, model):
    closed = model_of(model)
    variants = original.VARIANT, multi_branched.VARIANT, class_oriented.VARIANT
    (variant,) = (variant for variant in variants if variant.name == name)
    try:
        variant.regular_order(Merged.of(closed))
    except SingularStep:
        assume(False)
    assert values_of(variant.means_in(closed, RATIONALS)) == direct_sum.means(model)
