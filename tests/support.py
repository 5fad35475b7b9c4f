"""What tests of several layers share."""

from pathlib import Path

import pytest

import exactqn as qn
from exactqn.model.closed_model import ClosedModel
from exactqn.numbers.ratio import reduced
from exactqn.reduction.required_models import Reduction

ROOT = Path(__file__).parents[1]
SHARED = ROOT.parent / "shared"

needs_shared = pytest.mark.skipif(
    not SHARED.is_dir(), reason="the outside test files are not beside the project"
)


def network_of(case):
    return qn.Network(**case.keys())


def model_of(case):
    return ClosedModel.of(**vars(case))


def means_of(solution):
    """A solution in the form of `direct_sum.means`."""
    return solution.G, solution.throughput.tolist(), solution.queue_length.tolist()


def values_of(means):
    """A method's `Means` in the form of `direct_sum.means`."""
    lengths = [list(map(reduced, row)) for row in means.queue_length]
    return reduced(means.constant), list(map(reduced, means.throughput)), lengths


def closed_models(network):
    """What `solve` hands to the solver, the main model first."""
    return [term.model for term in Reduction(network).required if term.model.classes]
