"""Load dependence as a signed mixture of fixed-rate models.

A queue's series P(u) / (1 − u)ᵐ, with P = Σᵢ cᵢ (1 − u)ⁱ, is Σᵢ cᵢ times the series of m − i
fixed-rate copies. G and the un-normalized queue lengths mix with the same coefficients.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product
from math import prod
from typing import NamedTuple

from flint import fmpq_poly
from gmpy2 import mpq, mpz

from exactqn.methods.merging import Merged
from exactqn.methods.minor_basis.arrangement import Point
from exactqn.methods.minor_basis.family import Family, exponent
from exactqn.methods.minor_basis.path_costs import TraversalSize
from exactqn.methods.scaling import scaled_to_integers
from exactqn.model.closed_model import ClosedModel
from exactqn.runtime.limits import magnitude
from exactqn.series.numerators import degrees_of, fixed_rate_part, numerator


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


class Term(NamedTuple):
    """`copies` is by queue of the model, and `point` by form."""

    coefficient: mpz
    copies: tuple[int | mpq, ...]
    point: Point


@dataclass(frozen=True)
class Mixed:
    """A model as a mixture over a family. Queues with the same scaled demands share one form."""

    family: Family
    factors: tuple[mpq, ...]
    form_of: list[int]
    mixtures: list[Mixture]
    is_fixed_rate: bool

    @classmethod
    def of(cls, model: ClosedModel) -> "Mixed":
        scaled, factors = scaled_to_integers(fixed_rate_part(model))
        merged = Merged.of_part(scaled, range(model.queues), range(model.classes))
        form_of = [0] * model.queues
        for form, queues in enumerate(merged.queues):
            for k in queues:
                form_of[k] = form
        mixtures = [
            Mixture.of(numerator(model, k), m)
            if model.rates[k]
            else Mixture({exponent(m): mpz(1)}, mpz(1))
            for k, m in enumerate(model.copies)
        ]
        return cls(Family(merged.model), factors, form_of, mixtures, model.is_fixed_rate)

    @property
    def denominator(self) -> mpz:
        return prod((mixture.denominator for mixture in self.mixtures), start=mpz(1))

    def replaced(self, k: int, mixture: Mixture) -> "Mixed":
        return replace(self, mixtures=[*self.mixtures[:k], mixture, *self.mixtures[k + 1 :]])

    def terms(self) -> Iterator[Term]:
        forms = self.family.model.queues
        for picks in product(*(mixture.coefficients.items() for mixture in self.mixtures)):
            copies = tuple(m for m, _ in picks)
            point: list[int | mpq] = [0] * forms
            for m, form in zip(copies, self.form_of, strict=True):
                point[form] += m
            yield Term(prod((c for _, c in picks), start=mpz(1)), copies, tuple(point))


def traversal_size(model: ClosedModel) -> TraversalSize:
    """Count the traversal of all the terms, without listing them."""
    degrees = degrees_of(model)
    terms = magnitude(prod(d + 1 for d in degrees))
    runs = magnitude(2 ** sum(d > m for d, m in zip(degrees, model.copies, strict=True)))
    pairs = zip(degrees, model.copies, strict=True)
    least = tuple(magnitude(m) - magnitude(d) for d, m in pairs)
    return TraversalSize(
        runs, terms - runs, terms, terms / magnitude(1 + max(degrees, default=0)), least
    )
