"""The mean length of one stable queue under Poisson arrivals: the terms of Q̂.

It is exact unless the fraction would be very long, and then it is rounded up.

With a = D / D_max, a delay holds a jobs, a fixed-rate queue a / (1 − a), and a Heffes station c + 1
times that. s servers hold a + C a / (s − a), with Erlang's C. A table of rates gives a finite sum
and a geometric tail.
"""

from collections.abc import Callable
from typing import TypeVar

from flint import arb
from gmpy2 import mpq

from exactqn.model.rates import RateLaw
from exactqn.numbers.balls import KEPT_BITS, ball, rounded_up, working_precision
from exactqn.numbers.rationals import bits_of

T = TypeVar("T", mpq, arb)

_LONGEST_EXACT_BITS = 4096


def open_length(load: mpq, law: RateLaw | None) -> mpq:
    """Return the mean length at a load a = λD below the last rate: a / (1 − a) without a law."""
    if law is None:
        return load / (1 - load)
    length = law.constant_from or 1
    if length * (bits_of(load) + bits_of(law(length))) <= _LONGEST_EXACT_BITS:
        return _by_weights(load, law, lambda value: value)
    with working_precision(2 * KEPT_BITS + length.bit_length()):
        if law.servers:
            return rounded_up(_by_erlang(load, law.servers))
        return rounded_up(_by_weights(load, law, ball))


def plus_length(total: mpq, length: mpq) -> mpq:
    """Add a length, rounding up a sum whose denominator would otherwise grow without end."""
    total += length
    if total.denominator.bit_length() <= 2 * _LONGEST_EXACT_BITS:
        return total
    with working_precision(2 * KEPT_BITS):
        return rounded_up(ball(total))


def _by_weights(load: mpq, law: RateLaw, number: Callable[[mpq], T]) -> T:
    """Σ n wₙ / Σ wₙ with wₙ = aⁿ / ∏ₜ α(t), whose terms are geometric from the last rate on."""
    last = law.constant_from or 1
    weight = total = number(mpq(1))
    moment = number(mpq(0))
    for n in range(1, last + 1):
        weight *= number(load / law(n))
        total += weight
        moment += n * weight
    beyond = number(load / (law(last) - load))
    return (moment + weight * beyond * (last + 1 + beyond)) / (total + weight * beyond)


def _by_erlang(load: mpq, servers: int) -> arb:
    """Return a + C ρ / (1 − ρ), with Erlang's C from 1 / B = eᵃ a⁻ˢ Γ(s + 1, a)."""
    a, rho, idle = ball(load), ball(load / servers), ball(1 - load / servers)
    inverse_loss = a.gamma_upper(servers + 1) * (a - servers * a.log()).exp()
    waiting = 1 / (rho + idle * inverse_loss)
    # FLINT gives up near saturation at some 10^20 servers, where C ≤ 1 still holds.
    return a + (waiting if waiting < 1 else 1) * rho / idle
