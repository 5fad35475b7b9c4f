"""Small random models, with ties, zero demands and empty classes made likely."""

from fractions import Fraction

from hypothesis import strategies as st

from tests.oracles.direct_sum import case

_PALETTES = [
    [0, 1],
    [0, 1, 2, 3],
    [1, 2],
    [0, Fraction(1, 2), Fraction(2, 3), 1, Fraction(7, 5)],
    list(range(1, 60)),
]
_FACTORS = st.sampled_from([Fraction(1, 2), 1, Fraction(3, 2), 2, 3])
_POOLS = st.integers(2, 4).map(lambda servers: list(range(1, servers + 1)))
_TABLES = st.one_of(st.just([]), _POOLS, st.lists(_FACTORS, min_size=1, max_size=4))


@st.composite
def closed_cases(draw, queues=3, classes=3, jobs=6, rates=False, class_rates=False):
    """A valid closed model with at most so many queues, classes and jobs in all."""
    M, R = draw(st.integers(1, queues)), draw(st.integers(1, classes))
    values = st.sampled_from(draw(st.sampled_from(_PALETTES)))
    demands = [[draw(values) for _ in range(R)] for _ in range(M)]
    if M > 1 and draw(st.integers(0, 5)) == 5:
        demands[-1] = demands[0]
    population = []
    for _ in range(R):
        left = jobs - sum(population)
        population.append(min(left, draw(st.sampled_from([2, 1, 3, 0, jobs // R, jobs]))))
    think = [draw(st.sampled_from([0, 0, 1, Fraction(5, 2)])) for _ in range(R)]
    think = [z if any(row[r] for row in demands) else z or 1 for r, z in enumerate(think)]
    tables = [draw(_TABLES) if rates else [] for _ in range(M)]
    by_class = [
        [draw(_TABLES) for _ in range(R)] if class_rates and draw(st.booleans()) else []
        for _ in range(M)
    ]
    copies = [
        draw(st.sampled_from([1, 1, 2] if table or any(own) else [1, 1, 2, 3, Fraction(1, 2)]))
        for table, own in zip(tables, by_class, strict=True)
    ]
    return case(demands, population, think, copies, tables, by_class)
