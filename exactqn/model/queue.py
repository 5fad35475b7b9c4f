"""A station as the product form sees it (Baskett, Chandy, Muntz and Palacios, 1975)."""

from dataclasses import dataclass, replace
from typing import Generic, Self, TypeVar

from gmpy2 import mpq

from exactqn.model.rates import Heffes, RateLaw, Servers, constant_from

T = TypeVar("T")
_ONE = mpq(1)


@dataclass(frozen=True)
class Queue(Generic[T]):
    """One copy with the jobs n weighs |n|! / ∏ₜ α(t) · ∏ᵣ Dᵣ^nᵣ / (nᵣ! ∏ₜ γᵣ(t)).

    r counts classes or chains. α is the product of `laws`, times t at a delay. γᵣ is
    `class_laws[r]`, which is () where no class has one. `station` is its place in the network.
    """

    station: int
    demands: tuple[T, ...]
    copies: mpq = _ONE
    is_delay: bool = False
    laws: tuple[RateLaw, ...] = ()
    class_laws: tuple[RateLaw | None, ...] = ()

    @property
    def demand(self) -> T:
        """The demand of a queue that has a single class."""
        return self.demands[0]

    @property
    def order(self) -> mpq:
        """c + 1, the fixed-rate queues that one copy with Heffes's n / (n + c) stands for."""
        for law in self.laws:
            if order := law.order:
                return order
        return _ONE

    @property
    def width(self) -> mpq:
        """The `order` of all copies together."""
        return self.copies * self.order

    @property
    def speed_laws(self) -> tuple[RateLaw, ...]:
        """The laws that `order` does not account for."""
        counted = next((law for law in self.laws if law.order), None)
        return tuple(law for law in self.laws if law is not counted)

    @property
    def is_plain(self) -> bool:
        """Whether it is a delay without rates, or has the weights of `width` fixed-rate queues."""
        if self.class_laws:
            return False
        return not self.laws or not (self.speed_laws or (self.is_delay and self.order != 1))

    @property
    def constant_from(self) -> int | None:
        """The number of jobs from which α stays the same, if there is one."""
        return None if self.is_delay or self.order != 1 else constant_from(self.speed_laws)

    def class_law(self, r: int) -> RateLaw | None:
        return self.class_laws[r] if self.class_laws else None

    def as_copies(self) -> Self:
        """Turn a Heffes station into the fixed-rate copies that it equals, and leave any other."""
        if self.laws and self.is_plain and not self.is_delay:
            return replace(self, copies=self.width, laws=())
        return self

    def as_one_station(self) -> Self:
        """Turn the copies of a plain queue into the one Heffes station that they equal."""
        law = Heffes(self.width - 1).shortest()
        return replace(self, copies=_ONE, laws=(law,) if law else ())

    def laws_up_to(self, jobs: int) -> tuple[RateLaw, ...]:
        """Return all the factors of α for up to `jobs` jobs: a delay has a server for each."""
        return (Servers(max(jobs, 1)), *self.laws) if self.is_delay else self.laws
