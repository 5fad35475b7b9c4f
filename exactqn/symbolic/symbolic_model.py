"""A product-form network without names, whose times and populations are polynomials."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from gmpy2 import mpq

from exactqn.methods.convolution.plain import Factor
from exactqn.model.closed_model import Rates, rate_at
from exactqn.model.rates import trimmed
from exactqn.numbers.expressions import Expr
from exactqn.numbers.rational_functions import Poly, Ring
from exactqn.numbers.rationals import to_flint
from exactqn.series.lattice import with_entry
from exactqn.symbolic.algebra import element
from exactqn.symbolic.stand_ins import stood_in
from exactqn.symbolic.sympy_forms import expanded


@dataclass(frozen=True)
class QueueFactor(Factor[Poly]):
    """A queue's factor of the generating function, with a table of class rates for every chain.

    A load-dependent station keeps its `copies`, even where its tables are empty for so few jobs.
    The order, the copies and the inverse of each rate but the last may be polynomials, as
    `Symbolic` values. By chain, the demands have been divided by the `speeds`. Symbolic servers
    make so many `unknown_rates` min(n, c).
    """

    demands: Sequence[Poly]
    speeds: Sequence[mpq] = ()
    unknown_rates: int = 0

    @property
    def scalars(self) -> list[mpq]:
        """The order, the copies, the rates and the inverse speeds."""
        rates = (rate for table in (self.rates, *self.class_rates) for rate in table)
        return [self.order, self.copies * mpq(1), *rates, *(stood_in(1 / x) for x in self.speeds)]

    @classmethod
    def fixed_rate(cls, demands: Sequence[Poly], order: mpq) -> QueueFactor:
        return cls(tuple(demands), order, (), ((),) * len(demands))

    @property
    def full_order(self) -> mpq:
        """The order of the pole of all copies together."""
        return self.order * self.copies

    @property
    def poles(self) -> list[Poly]:
        return [self.pole(r) for r in range(len(self.demands))]

    def pole(self, r: int) -> Poly:
        """σ = Dᵣ / (α(∞) γᵣ(∞)), at the rates that repeat. The series has a pole at z = 1/σ."""
        last_rate = (self.rates or (1,))[-1] * (self.class_rates[r] or (1,))[-1]
        return self.demands[r] / to_flint(last_rate)

    def after_one_job(self, r: int) -> tuple[Poly, QueueFactor]:
        """Write one copy as nᵣ w(n) = factor · Dᵣ · w′(n − 1ᵣ). Return the factor and w′.

        Dᵣ is the demand before its division by the speed.
        """
        own = self.class_rates[r]
        factor = self.order / rate_at(self.rates, 1) / rate_at(own, 1)
        class_rates = with_entry(self.class_rates, r, after_first(own))
        factor *= stood_in(1 / self.speeds[r]) if self.speeds else 1
        marked = QueueFactor(self.demands, self.order + 1, after_first(self.rates), class_rates)
        return element(self.demands[r].context(), factor), marked


@dataclass(frozen=True, eq=False)
class Arrivals:
    """An open chain's arrival rate, and its factors for 0, 1, 2… jobs. The last repeats."""

    rate: Poly
    factors: Rates


@dataclass(frozen=True, eq=False)
class SymbolicModel:
    """Chains and queues. A chain is its population, or its arrivals if it is open.

    A population is a polynomial only if it has a symbol.
    Plain delays are folded into `think`, also those of open chains.
    """

    ring: Ring
    chains: tuple[int | Poly | Arrivals, ...]
    think: tuple[Poly, ...]
    queues: tuple[QueueFactor, ...]
    arrival_factors: Rates = ()

    @property
    def symbolic(self) -> dict[int, Poly]:
        return {r: jobs for r, jobs in enumerate(self.chains) if isinstance(jobs, Poly)}

    @property
    def open(self) -> dict[int, Arrivals]:
        return {r: chain for r, chain in enumerate(self.chains) if isinstance(chain, Arrivals)}

    @property
    def populations(self) -> list[int | Poly]:
        """The populations of the closed chains."""
        return [jobs for jobs in self.chains if not isinstance(jobs, Arrivals)]

    @property
    def sympy_populations(self) -> tuple[Expr, ...]:
        return tuple(expanded(element(self.ring, jobs)) for jobs in self.populations)

    @property
    def counted(self) -> tuple[int, ...]:
        """The populations that are numbers, and 0 for the other chains."""
        return tuple(jobs if isinstance(jobs, int) else 0 for jobs in self.chains)

    def with_chain(self, r: int, chain: int | Poly | Arrivals) -> SymbolicModel:
        return replace(self, chains=with_entry(self.chains, r, chain))

    def with_chains(self, changes: Mapping[int, int | Poly | Arrivals]) -> SymbolicModel:
        return replace(self, chains=tuple(changes.get(*entry) for entry in enumerate(self.chains)))

    def times(self, r: int) -> list[Poly]:
        """List the think time and the demands of chain r."""
        return [self.think[r], *(queue.demands[r] for queue in self.queues)]

    def with_queues(self, k: int, *queues: QueueFactor) -> SymbolicModel:
        """Put `queues` in the place of one copy of queue k."""
        others = replace(self.queues[k], copies=self.queues[k].copies - 1)
        kept = (others,) if others.copies else ()
        return replace(self, queues=(*self.queues[:k], *kept, *queues, *self.queues[k + 1 :]))

    def over(self, ring: Ring) -> SymbolicModel:
        """Move the model to a ring with more variables."""

        def moved(polys: Sequence[Poly]) -> tuple[Poly, ...]:
            return tuple(element(ring, poly) for poly in polys)

        chains = tuple(element(ring, c) if isinstance(c, Poly) else c for c in self.chains)
        queues = tuple(replace(queue, demands=moved(queue.demands)) for queue in self.queues)
        return replace(self, ring=ring, chains=chains, think=moved(self.think), queues=queues)


def after_first(table: Rates) -> Rates:
    """Drop the first entry of a table whose last one repeats."""
    return trimmed(table[1:] or table)
