"""The Hölder bound on the normalizing constant, and what goes with it.

The equations are numbered as in Anselmi and Cremonesi, "Bounding the partition function of
BCMP multiclass queueing networks". Every function takes a closed network.
"""

from flint import arb
from gmpy2 import mpq

from exactqn.bounding.holder.dominant_pole import log_constant_estimate
from exactqn.bounding.holder.inequality import log_product
from exactqn.bounding.holder.integral import expansion_cost, integral_of_sum
from exactqn.bounding.holder.replacements import at_slowest_rates
from exactqn.model.network import Network
from exactqn.numbers.balls import KEPT_BITS, ball, upper_end, working_precision
from exactqn.numbers.rationals import ceiling
from exactqn.reduction.closed_network import parametric_network, tabulated_network
from exactqn.reduction.holder_bound import HolderBound, exp_rounded_up, rounded_fraction
from exactqn.runtime.errors import MethodError

__all__ = ["estimate", "integral", "log2_bound", "replacements", "upper_bound"]


def upper_bound(network: Network) -> mpq:
    """Evaluate (11), rounded up: G(N) ≤ |N|! / ∏ᵣ Nᵣ! · ∏ᵣ G(|N| eᵣ)^{Nᵣ / |N|}.

    A single-class constant is exact where that is cheap, and otherwise bounded by F(z) / z^N.
    With load dependence the result is at most that of the `replacements`.

    It is rounded up to 20 digits. F is the generating function, and using it costs about log₂ N
    bits. Under load dependence a second bound is tried too: that of the last rates times a
    constant, which is sˢ / s! for s servers.

    >>> import exactqn as qn
    >>> network = qn.closed([[10, 5], [4, 9]], [2, 1], think=[0, 1])
    >>> qn.decimal(qn.holder.upper_bound(network), 6, "up"), qn.normalizing_constant(network)
    ('4890.10', mpq(4188,1))
    """
    return HolderBound(parametric_network(network, "the Hölder bound").tabulated()).rational


def log2_bound(network: Network) -> mpq:
    """Return log₂ of (11), rounded up, for a bound that is too long to write out.

    >>> import exactqn as qn
    >>> qn.decimal(qn.holder.log2_bound(qn.closed([[4, 4]], [10**12, 0])), 15, "up")
    '2000000000041.31'
    """
    bound = HolderBound(parametric_network(network, "the Hölder bound").tabulated())
    with working_precision(KEPT_BITS + ceiling(bound.logarithm).bit_length()):
        return upper_end(ball(bound.logarithm) / arb.const_log2())


def estimate(network: Network) -> mpq:
    """ESTIMATE G by (11), with (13) for each single-class constant. It is not a bound.

    (13) is G(N eᵣ) ≈ D_max^{N + M − 1} / ∏ₖ (D_max − Dₖ), the term of the largest demand. Ties and
    copies take the same term of a multiple pole. Think times are refused.

    >>> import exactqn as qn
    >>> network = qn.closed([2, 3], [10])
    >>> qn.decimal(qn.holder.estimate(network)), qn.normalizing_constant(network)
    ('177147', mpq(175099,1))
    """
    model = at_slowest_rates(parametric_network(network, "the estimate (13)").tabulated())
    with working_precision(2 * KEPT_BITS + model.jobs.bit_length()):
        logarithm = upper_end(log_product(model, log_constant_estimate))
    return rounded_fraction(exp_rounded_up(logarithm))


def replacements(network: Network) -> Network:
    """Apply (6): return the fixed-rate network with each demand over its station's least rates.

    Its G is at least that of `network`. Delay stations join the think times, and a Heffes
    station becomes the c + 1 copies that it equals.

    >>> import exactqn as qn
    >>> disk = {"demand": 3, "rates": [1, "1/2", 2]}
    >>> slower = qn.holder.replacements(qn.Network({"jobs": {"population": 5}}, {"disk": disk}))
    >>> slower.to_dict()["stations"]
    {'disk': {'demand': {'jobs': mpq(6,1)}}}
    """
    part = parametric_network(network, "the Hölder bound")
    model = at_slowest_rates(part.model.with_short_tables())
    classes = zip(part.chain_names, model.population, model.think, strict=True)
    stations = zip(part.queue_names, model.demands, model.copies, strict=True)
    return Network(
        {name: {"population": N, "think": Z} for name, N, Z in classes},
        {name: {"demand": list(row), "copies": m} for name, row, m in stations},
        name=network.name,
    )


def integral(network: Network) -> mpq:
    """Compute G of a small fixed-rate network by the integral (7), exactly, as a cross-check.

    G(N) = 1 / ∏ᵣ Nᵣ! · ∫ ∏ᵣ (Zᵣ + Σₖ Dₖᵣ uₖ)^{Nᵣ} e^{−Σ uₖ} du, over all u ≥ 0.

    >>> import exactqn as qn
    >>> qn.holder.integral(qn.closed([[10, 5], [4, 9]], [2, 1], think=[0, 1]))
    mpq(4188,1)
    """
    model = tabulated_network(network, "the integral (7)").model
    if not model.is_fixed_rate:
        raise MethodError("the integral (7) needs fixed rates; apply the replacements (6) first")
    expansion_cost(model).check("the integral (7)", "use `normalizing_constant`")
    return integral_of_sum(model, {(0,) * model.classes: mpq(1)})
