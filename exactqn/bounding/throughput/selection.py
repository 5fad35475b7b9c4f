"""Compute the bounds on the throughput that apply to a model, and say why others do not."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from exactqn.bounding.parametric_model import ParametricModel
from exactqn.bounding.single_class import SingleClass, never_slows
from exactqn.bounding.throughput.anselmi_cremonesi import Stopping, iterated_lower
from exactqn.bounding.throughput.asymptotic import asymptotic
from exactqn.bounding.throughput.balanced_job import balanced_lower, balanced_upper
from exactqn.bounding.throughput.equivalent_open import Saturation, saturation
from exactqn.bounding.throughput.first_root import root_lower
from exactqn.bounding.throughput.geometric import geometric_lower, geometric_upper
from exactqn.bounding.throughput.interval import Interval, tightest
from exactqn.bounding.throughput.shanthikumar_yao import by_extreme_rates, by_fewer_jobs
from exactqn.runtime.errors import quoted

_SINGLE_CLASS = (
    "balanced-job",
    "geometric",
    "shanthikumar-yao-1",
    "shanthikumar-yao-2",
    "anselmi-cremonesi",
    "polynomial",
)
_SEVERAL_CLASSES = Interval(reason="several classes")


@dataclass(frozen=True)
class ThroughputBounds:
    """The bounds of a model. `by_chain` has the tightest interval of each chain.

    `by_name` has every bound, for the chain `only`, where no other has jobs.
    """

    by_name: dict[str, Interval]
    by_chain: list[Interval]
    only: int | None = None
    limit: Saturation | None = None
    bottlenecks: tuple[str, ...] = ()
    iterations: int | None = None


def throughput_bounds(
    whole: ParametricModel, queue_names: Sequence[str], stopping: Stopping
) -> ThroughputBounds:
    """Compute every bound that applies. The names serve to say why the others do not."""
    by_chain = asymptotic(whole)
    peopled = [c for c, jobs in enumerate(whole.population) if jobs]
    if len(peopled) != 1 and len(by_chain) != 1:
        by_chain = [Interval(X.lower, X.upper, None, "asymptotic", "asymptotic") for X in by_chain]
        names = ["asymptotic", *_SINGLE_CLASS, "best"]
        return ThroughputBounds(dict.fromkeys(names, _SEVERAL_CLASSES), by_chain)
    only = peopled[0] if peopled else 0
    model, visited = whole.alone(only)
    names = [queue_names[k] for k in visited]
    obstacle = _obstacle(model, names)
    limit = None if obstacle else saturation(model)
    if limit and model.jobs:
        *by_saturation, iterations = _by_saturation(limit, model.jobs, stopping)
        others = dict(zip(_SINGLE_CLASS, (*_by_fixed_rates(model), *by_saturation), strict=True))
    else:
        others, iterations = (
            dict.fromkeys(_SINGLE_CLASS, Interval(reason=obstacle or "no jobs")),
            None,
        )
    by_name = {"asymptotic": by_chain[only], **others}
    by_name["best"] = by_chain[only] = tightest(by_name)
    bottlenecks = tuple(names[k] for k in limit.bottlenecks) if limit else ()
    return ThroughputBounds(by_name, by_chain, only, limit, bottlenecks, iterations)


def _obstacle(model: SingleClass, names: list[str]) -> str | None:
    """Say why no single-class bound applies, if that is so."""
    for queue, name in zip(model.queues, names, strict=True):
        if not never_slows(queue, model.jobs):
            return f"a decreasing rate at {quoted(name)}"
    return None if model.queues else "no queue"


def _by_fixed_rates(model: SingleClass) -> tuple[Interval, Interval, Interval, Interval]:
    """Return the balanced job and geometric bounds, and Shanthikumar and Yao's two."""
    fixed = replace(model, queues=tuple(queue.as_copies() for queue in model.queues))
    if any(queue.laws for queue in fixed.queues):
        balanced = geometric = Interval(reason="a rate depends on the load")
    else:
        balanced = Interval(balanced_lower(fixed, fixed.jobs), balanced_upper(fixed))
        geometric = Interval(geometric_lower(fixed), geometric_upper(fixed))
    if not any(queue.laws for queue in model.queues):
        # The reductions change nothing, so their work is already done.
        lower = geometric.lower
        return balanced, geometric, Interval(lower, balanced.upper), Interval(lower)
    return balanced, geometric, by_extreme_rates(model), by_fewer_jobs(model)


def _by_saturation(
    limit: Saturation, jobs: int, stopping: Stopping
) -> tuple[Interval, Interval, int | None]:
    """Return the iterated bound, that of the polynomial, and the iterations of Algorithm 1."""
    if jobs < limit.smallest_population:
        if jobs <= limit.held:
            reason = "N is below what the bottlenecks need for their fastest rates"
        else:
            reason = (
                "too few jobs beyond those that bring the bottlenecks to full speed"
                if limit.held
                else "too few jobs"
            )
        return Interval(reason=reason), Interval(reason=reason), None
    iterated, iterations = iterated_lower(limit, jobs, stopping)
    # Both lie below the root, and after rounding either may be the nearer.
    return Interval(iterated), Interval(max(iterated, root_lower(limit, jobs))), iterations
