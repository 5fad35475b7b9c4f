"""Load dependence as a signed mixture of fixed-rate models.

A queue's series P(u) / (1 − u)ᵐ, with P = Σᵢ cᵢ (1 − u)ⁱ, is Σᵢ cᵢ times the series of m − i
fixed-rate copies. G and the un-normalized queue lengths mix with the same coefficients.
P is the numerator of Casale, Harrison and Ong (2021).
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product
from math import prod
from typing import NamedTuple

from flint import fmpq_poly
from gmpy2 import mpq, mpz

from exactqn.methods.merging import Merged
from exactqn.methods.minor_basis.arrangement import Point, exponent
from exactqn.methods.minor_basis.family import Family
from exactqn.methods.scaling import scaled_to_integers
from exactqn.model.closed_model import ClosedModel
from exactqn.series.lattice import Jobs, with_entry
from exactqn.series.numerators import fixed_rate_part, numerator


class Mixture(NamedTuple):
    """A coefficient for each number of copies, over a common denominator."""

    coefficients: dict[int | mpq, mpz]
    denominator: mpz

    @classmethod
    def of(cls, polynomial: fmpq_poly, copies: mpq) -> "Mixture":
        """Expand the series polynomial(u) / (1 − u)^copies."""
        shifted = polynomial(fmpq_poly([1, -1]))
        terms = enumerate(shifted.numer().coeffs())
        coefficients = {exponent(copies - i): mpz(int(c)) for i, c in terms if c}
        return cls(coefficients, mpz(int(shifted.denom())))

    @classmethod
    def fixed_rate(cls, copies: mpq) -> "Mixture":
        return cls({exponent(copies): mpz(1)}, mpz(1))


@dataclass(frozen=True)
class Mixed:
    """A model as a mixture over a family. Queues with the same scaled demands share one form."""

    family: Family
    factors: tuple[mpq, ...]
    form_of: list[int]
    mixtures: Sequence[Mixture]

    @classmethod
    def of(cls, model: ClosedModel) -> "Mixed":
        scaled, factors = scaled_to_integers(fixed_rate_part(model))
        merged = Merged.of_part(scaled, range(model.queues), range(model.classes))
        forms = {k: form for form, queues in enumerate(merged.queues) for k in queues}
        form_of = [forms[k] for k in range(model.queues)]
        mixtures = [
            Mixture.of(numerator(model, k), m) if model.rates[k] else Mixture.fixed_rate(m)
            for k, m in enumerate(model.copies)
        ]
        return cls(Family(merged.model), factors, form_of, mixtures)

    def scale(self, population: Jobs) -> mpz:
        """Return the factor that a sum over the terms carries."""
        denominators = (mixture.denominator for mixture in self.mixtures)
        return prod(denominators, start=self.family.scale(population))

    def with_copies(self, k: int, copies: mpq) -> "Mixed":
        """Put so many fixed-rate copies in the place of queue k's mixture."""
        return replace(self, mixtures=with_entry(self.mixtures, k, Mixture.fixed_rate(copies)))

    def terms(self) -> Iterator[tuple[mpz, Point, Point]]:
        """Yield each fixed-rate model's coefficient, its copies by queue, and those by form."""
        forms = self.family.model.queues
        for picks in product(*(mixture.coefficients.items() for mixture in self.mixtures)):
            copies = tuple(m for m, _ in picks)
            point: list[int | mpq] = [0] * forms
            for m, form in zip(copies, self.form_of, strict=True):
                point[form] += m
            yield prod((c for _, c in picks), start=mpz(1)), copies, tuple(point)
