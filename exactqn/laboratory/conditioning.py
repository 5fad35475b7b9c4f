"""The exact condition number of each step of the Method of Moments (Casale, 2006)."""

from collections.abc import Iterator
from dataclasses import replace

from gmpy2 import mpq

from exactqn.methods.merging import Merged, submodel
from exactqn.methods.mom.original import VARIANT, last_step
from exactqn.model.closed_model import ClosedModel
from exactqn.numbers.rationals import flint_matrix, from_flint
from exactqn.runtime.limits import Cost, magnitude
from exactqn.runtime.prices import price


def condition_numbers(model: ClosedModel) -> Iterator[tuple[int, int, mpq]]:
    """Yield the class, its jobs n, and ‖A‖∞ ‖A⁻¹‖∞ for the step to n.

    Only the rows of the last class's PCs change with n, and they are n times a unit row. So their
    columns in the inverse are divided by n, and one inverse serves the whole class.
    """
    merged = Merged.of(model)
    order = VARIANT.regular_order(merged)
    for count, last in enumerate(order, 1):
        r, part = merged.classes[last], submodel(merged.model, classes=order[:count])
        if not part.queues:
            yield from ((r, n, mpq(1)) for n in range(1, part.population[-1] + 1))
            continue
        first = replace(part, population=(*part.population[:-1], 1))
        step = last_step(first, None, first).mapped(mpq)
        top = sum(row.kind != "PC" or row.classes != (part.classes - 1,) for row in step.rows)
        norm = max(sum(map(abs, row.A.values()), mpq(0)) for row in step.rows[:top])
        inverse = flint_matrix(step.A).inv().tolist()
        sizes = ([abs(from_flint(entry)) for entry in row] for row in inverse)
        sums = {(sum(row[:top], mpq(0)), sum(row[top:], mpq(0))) for row in sizes}
        for n in range(1, part.population[-1] + 1):
            yield r, n, max(norm, mpq(n)) * max(fixed + falling / n for fixed, falling in sums)


def condition_cost(model: ClosedModel) -> Cost:
    merged = Merged.of(model).model
    shape = VARIANT.shape(merged, merged.classes)
    size, jobs = shape.outright + shape.solved, magnitude(model.jobs)
    return Cost(
        price(matrix_term=2 * size**3, fraction_step=size * jobs / 2), 200 * size**2 + 400 * jobs
    )
