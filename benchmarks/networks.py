"""What sweeps, distributions, sensitivities and open classes cost, in solves of the same model."""

from harness import best_time, markdown, random_demands

import exactqn as qn


def with_open_class(network):
    """The same network with a stream that puts the load 1/2 on each station."""
    keys = network.to_dict()
    keys["classes"]["stream"] = {"arrival_rate": 1}
    for station in keys["stations"].values():
        station["demand"]["stream"] = "1/2"
    return qn.Network(**keys)


def row(name, network):
    mixed = with_open_class(network)
    works = [
        lambda: qn.sweep(network, 0),
        lambda: qn.marginal(network, 0),
        lambda: qn.sensitivity(network),
        lambda: qn.solve(mixed),
    ]
    solve = best_time(lambda: qn.solve(network))
    return [name, solve, *(best_time(work) / solve for work in works)]


def main():
    models = {
        "4 × 4 × 100": qn.closed(random_demands(4, 4), [100] * 4, think=100_000),
        "3 × 2 × 1,000": qn.closed(random_demands(3, 2), [1000] * 2),
        "the example multi-tier": qn.example("multi-tier"),
    }
    header = ["model", "solve (s)", "sweep", "marginal", "sensitivity", "with an open class"]
    print(markdown(header, [row(name, network) for name, network in models.items()]))


if __name__ == "__main__":
    main()
