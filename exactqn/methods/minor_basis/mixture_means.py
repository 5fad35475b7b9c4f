"""G and the means of the minor basis, as sums over the terms of a mixture.

Throughputs come from Little's law (1961) where a class thinks, and otherwise from G(N − 1_r).
"""

from collections import defaultdict
from collections.abc import Sequence
from itertools import product

from gmpy2 import divexact, lcm, mpz

from exactqn.methods.means import Means
from exactqn.methods.minor_basis.arrangement import Point
from exactqn.methods.minor_basis.mixtures import Mixed
from exactqn.methods.scaling import unscaled_constant, unscaled_means
from exactqn.model.closed_model import ClosedModel
from exactqn.numbers.ratio import Exact, Ratio
from exactqn.runtime.run import Run
from exactqn.series.lattice import Jobs, with_entry


def constant(model: ClosedModel, run: Run) -> Ratio:
    mixed, N = Mixed.of(model), model.population
    terms = ((0, (*point, *N), coefficient) for coefficient, _, point in mixed.terms())
    G = Ratio(mixed.family.sums(terms, run)[0], mixed.scale(N))
    return unscaled_constant(G, mixed.factors, N)


def probes(model: ClosedModel, is_fixed_rate: bool) -> dict[int, int]:
    """Pick a visited queue for each class whose queue lengths do not give its throughput.

    With one copy of that queue less, the moment D_kr·G(m + 1_k, N − 1_r) gives G(N − 1_r).
    """
    left = {r for row in model.demands for r, D in enumerate(row) if D and not model.think[r]}
    left = {r for r in left if model.population[r]}
    if is_fixed_rate and not any(model.think):
        left = {r for r in left if not all(row[r] for row in model.demands)}
    chosen: dict[int, int] = {}
    while left:
        visitors = [{r for r in left if row[r]} for row in model.demands]
        k = max(range(model.queues), key=lambda k: (len(visitors[k]), model.copies[k] >= 1))
        chosen |= dict.fromkeys(visitors[k], k)
        left -= visitors[k]
    return chosen


def means_at(model: ClosedModel, populations: Sequence[Jobs], run: Run) -> list[Means[Exact]]:
    """Compute the means at several populations, none above the model's own, in one traversal.

    Beside G, it sums one row of first moments for each queue, and then one for each probe. All the
    sums of a population carry the same scale, which cancels in the means.
    """
    mixed = Mixed.of(model)
    forms, queues = mixed.family.model, model.queues
    probe_of = probes(forms, model.is_fixed_rate)
    probe_rows = {form: i for i, form in enumerate(set(probe_of.values()), queues)}
    form_of = [*mixed.form_of, *probe_rows]
    unit = lcm(*(m.denominator for mixture in mixed.mixtures for m in mixture.coefficients))

    # By the copies of the forms, the weight of their constant, and that of each row's moments.
    in_constant: defaultdict[Point, mpz] = defaultdict(mpz)
    in_rows: defaultdict[Point, defaultdict[int, mpz]] = defaultdict(lambda: defaultdict(mpz))
    for coefficient, copies, point in mixed.terms():
        in_constant[point] += coefficient * unit
        for k, m in enumerate(copies):
            in_rows[point][k] += coefficient * mpz(m * unit)
        for form, i in probe_rows.items():
            in_rows[with_entry(point, form, point[form] - 1)][i] += coefficient * unit

    constants: defaultdict[Point, mpz] = defaultdict(mpz)
    zeros = [mpz(0)] * model.classes
    rows: defaultdict[Point, list[list[mpz]]] = defaultdict(lambda: [zeros] * len(form_of))
    points = [(*point, *N) for N, point in product(populations, in_constant | in_rows)]
    for point, (G, lengths) in mixed.family.at(points, run):
        at, jobs = point[: forms.queues], point[forms.queues :]
        constants[jobs] += in_constant[at] * G
        for i, weight in in_rows[at].items():
            pairs = zip(rows[jobs][i], lengths[form_of[i]], strict=True)
            rows[jobs][i] = [total + weight * length for total, length in pairs]

    def throughput(N: Jobs, r: int) -> Exact:
        G, lengths = constants[N], (row[r] for row in rows[N][:queues])
        if not N[r]:
            return Ratio(0)
        if (form := probe_of.get(r)) is not None:
            return Ratio(rows[N][probe_rows[form]][r], G) / forms.demands[form][r]
        if forms.think[r]:  # Little's law, for the jobs that think
            return Ratio(N[r] * G - sum(lengths), G) / forms.think[r]
        # Nobody thinks and the class visits every queue: Σₖ Q_kr / D_kr = X (|N| − 1 + Σₖ mₖ).
        demands = (forms.demands[form][r].numerator for form in mixed.form_of)
        return Ratio(sum(map(divexact, lengths, demands)), G) / (sum(N) - 1 + sum(forms.copies))

    def means(N: Jobs) -> Means[Exact]:
        G, X = constants[N], [throughput(N, r) for r in range(len(N))]
        lengths = [[Ratio(total, G) for total in row] for row in rows[N][:queues]]
        return unscaled_means(Means(Ratio(G, unit * mixed.scale(N)), X, lengths), mixed.factors, N)

    return list(map(means, populations))
