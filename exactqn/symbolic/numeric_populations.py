"""G for populations that are numbers: convolution (Buzen, 1973), on polynomials."""

from dataclasses import replace
from functools import partial

from exactqn.methods.convolution.plain import Convolution, Factor
from exactqn.numbers.rational_functions import Poly
from exactqn.numbers.symbols import is_symbolic, names_in
from exactqn.series.numerators import numerator_coefficients
from exactqn.symbolic.algebra import OverRing
from exactqn.symbolic.queue_sums import times_copies
from exactqn.symbolic.symbolic_model import SymbolicModel


def constant(model: SymbolicModel) -> Poly:
    arithmetic = OverRing(model.ring, lambda poly: poly)
    convolution = Convolution(model.counted, arithmetic)
    series = convolution.thinking(model.think)
    # Queues without symbols go first, while the polynomials are short.
    for queue in sorted(model.queues, key=lambda q: sum(not D.is_constant() for D in q.demands)):
        if is_symbolic(queue.copies):
            once = partial(convolution.times, factor=replace(queue, copies=1))
            series = times_copies(series, once, queue.copies, convolution)
            continue
        if not queue.rates or any(queue.class_rates) or names_in(*queue.rates):
            series = convolution.times(series, queue)
            continue
        # Above order 1, Horner's rule takes a pass for each job, and this only one for each rate.
        numerator = arithmetic.numbers(numerator_coefficients(queue.rates, int(queue.order)))
        for _ in range(queue.copies):
            series = convolution.lattice.with_polynomial(series, queue.demands, numerator)
        series = convolution.times(series, Factor(queue.poles, queue.order, copies=queue.copies))
    return series[-1]
