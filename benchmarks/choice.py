"""How well `auto` chooses, and how well the work is sized in advance.

Run alone, it lists each candidate's estimate beside its time, for fitting the estimates.
"""

from contenders import shape
from harness import best_time, markdown

import exactqn as qn
from exactqn.methods import minor_basis
from exactqn.methods.integer_size import state_bits, widest_model
from exactqn.methods.minor_basis.stepwise import Stepper
from exactqn.methods.table import METHODS
from exactqn.reduction.closed_network import tabulated_network
from exactqn.runtime.run import Run

SIZES = [
    *[(3, 1, 100), (3, 1, 20_000), (20, 1, 2000), (100, 1, 500), (300, 1, 50)],
    *[(2, 2, 2000), (10, 2, 20), (10, 2, 300), (60, 2, 30), (4, 4, 3), (4, 4, 200)],
    *[(20, 3, 10), (20, 3, 40), (200, 3, 6), (8, 5, 4), (8, 5, 12), (6, 6, 100), (8, 8, 2)],
    *[(30, 10, 1), (3, 12, 2), (3, 12, 20), (5, 16, 1), (2, 40, 5), (1, 60, 10)],
]
GRID = [shape(*size, think=think) for size in SIZES for think in (0, 50_000)] + [
    shape(*size, think=50_000, servers=servers)
    for size, servers in [
        ((3, 1, 2000), (8, 32, 64)),
        ((4, 2, 100), (4, 4, 4, 4)),
        ((4, 2, 300), (32, 16)),
        ((5, 3, 15), (8, 8, 8)),
        ((4, 4, 50), (8,)),
        ((30, 2, 10), (2,) * 15),
    ]
]


def times(model):
    """The estimate and the seconds of `auto`, and of each candidate that could come near it."""
    network = model.network()

    def seconds(method):
        return best_time(lambda: qn.solve(network, method).to_dict(), repeats=30, budget=0.7)

    found = {"auto": (qn.explain(network).seconds, seconds("auto"))}
    for method in (name for name, record in METHODS.items() if record.auto):
        try:
            estimate = qn.explain(network, method).seconds
        except qn.MethodError:
            continue
        if estimate < 12 * found["auto"][1]:
            found[method] = estimate, seconds(method)
    return found


def choice():
    losses = []
    for model in GRID:
        seconds = {method: taken for method, (_, taken) in times(model).items()}
        auto, best = seconds.pop("auto"), min(seconds, key=seconds.get)
        losses.append([model, qn.solve(model.network()).method, auto, best, auto / seconds[best]])
    losses.sort(key=lambda row: -row[-1])
    middle = losses[len(losses) // 2]
    rows = [["worst", *losses[0]], ["second", *losses[1]], ["third", *losses[2]]]
    header = [f"of {len(GRID)}", "model", "auto took", "s", "best method", "ratio"]
    return markdown(header, [*rows, ["median", *middle]])


def tightness():
    rows, step = [], Stepper.step
    for model in [
        shape(4, 4, 1000),
        shape(4, 4, 100, think=50_000),
        shape(6, 6, 100),
        shape(6, 6, 100, largest=4),
        shape(3, 12, 5),
    ]:
        closed, held = tabulated_network(model.network(), "sizing").model, []

        def watched(self, w, *rest, held=held):
            step(self, w, *rest)
            held.append(max(entry.bit_length() for entry in w))

        Stepper.step = watched
        minor_basis.means(closed, Run(path="stepwise"))
        Stepper.step = step
        predicted = state_bits(widest_model(closed))
        rows.append([model, f"{max(held):,}", f"{predicted:,}", predicted / max(held)])
    return markdown(["model", "bits held", "bits predicted", "ratio"], rows)


if __name__ == "__main__":
    for model in GRID:
        cells = [f"{name} {guess:.2g}/{taken:.2g}" for name, (guess, taken) in times(model).items()]
        print(f"{model}: {', '.join(cells)}", flush=True)
