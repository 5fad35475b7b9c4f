"""All exact methods side by side, and the gain of multi-branched MoM beside its cost formulas.

The last table goes into docs/speed.md.
"""

from harness import best_time, markdown, random_demands, write_table

import exactqn as qn
from exactqn.methods.mom.estimate import branched_shape, moment_shape
from exactqn.methods.table import METHODS
from exactqn.reduction.closed_network import tabulated_network

EXACT = [m.name for m in METHODS.values() if m.result == "exact"]
LONGEST_SECONDS = 3


def network_of(queues, classes, jobs):
    return qn.closed(random_demands(queues, classes), [jobs] * classes)


def seconds(network, method, longest=LONGEST_SECONDS, **options):
    """None if the method does not apply, or expects to take too long."""
    try:
        with qn.limits(seconds=longest):
            return best_time(lambda: qn.solve(network, method, **options), repeats=3, budget=0.5)
    except (qn.MethodError, qn.LimitError):
        return None


def side_by_side(title, networks):
    rows = [[f"`{name}`", *(seconds(n, name) for n in networks.values())] for name in EXACT]
    return markdown([title, *networks], [row for row in rows if any(row[1:])])


def gain_row(queues, classes, jobs=96):
    network = network_of(queues, classes, jobs // classes)
    original = seconds(network, "mom", 60)
    single, branched = (seconds(network, "multi-branched", 60, branching=B) for B in (1, queues))
    predicted = qn.mom.time_original(queues, classes, jobs)
    model = tabulated_network(network, "this benchmark").model
    shapes = moment_shape(queues, classes, 0), branched_shape(model, classes, queues)
    return [
        f"{queues} × {classes}",
        original,
        original / single,
        predicted / qn.mom.time_single_branch(queues, classes, jobs),
        original / branched,
        predicted / qn.mom.time_multi_branched(queues, classes, jobs),
        *(f"{shape.outright + shape.solved:,.0f}" for shape in shapes),
    ]


def main():
    print(f"Seconds for all means. A dash is estimated at over {LONGEST_SECONDS} s.\n")
    by_population = {f"{jobs:,}": network_of(3, 3, jobs) for jobs in (2, 10, 50, 200, 1000)}
    print(side_by_side("3 × 3, jobs per class", by_population), end="\n\n")
    by_size = {str(size): network_of(size, size, 5) for size in range(2, 7)}
    print(side_by_side("5 jobs per class, M = R", by_size), end="\n\n")
    print("The time of mom over that of multi-branched, with 96 jobs or just under.\n")
    header = ["M × R", "`mom`, seconds", "B = 1", "by formula", "B = M", "by formula"]
    header += ["constants, `mom`", "constants, B = M"]
    shapes = [(3, 3), (4, 4), (5, 5), (6, 6), (8, 3), (3, 8)]
    table = markdown(header, [gain_row(*shape) for shape in shapes])
    print(table)
    write_table("branching", table, without=["constants"])


if __name__ == "__main__":
    main()
