"""The time of `qn.bounds` by population, and of the Hölder bound by the size of the model."""

from functools import partial

from harness import best_time, markdown, random_demands

import exactqn as qn

POPULATIONS = (100, 10**4, 10**9)
LAWS = {
    "fixed rates": [{}],
    "pools, tables and Heffes stations": [
        {},
        {"servers": 4},
        {"rates": [1, "3/2", 2]},
        {"heffes": "1/2"},
    ],
}


def single_class(laws, jobs):
    """50 stations. The bottleneck is well ahead, so that every bound applies at 100 jobs."""
    demands = [300_000, *(row[0] for row in random_demands(49, 1))]
    stations = {f"q{k}": {"demand": D} | laws[k % len(laws)] for k, D in enumerate(demands)}
    return qn.Network({"jobs": {"population": jobs, "think": 10**6}}, stations)


def by_population():
    rows = []
    for name, laws in LAWS.items():
        networks = [single_class(laws, jobs) for jobs in POPULATIONS]
        assert all(qn.bounds(network).throughput["polynomial"].lower for network in networks)
        times = [1e3 * best_time(partial(qn.bounds, network), 200) for network in networks]
        rows.append([name, *times, times[-1] / times[0]])
    return markdown(["50 stations", *(f"N = {N:,} (ms)" for N in POPULATIONS), "ratio"], rows)


def by_size():
    rows = []
    for size, jobs in [(10, 100), (10, 10**6), (100, 10**6), (100, 10**12)]:
        network = qn.closed(random_demands(size, size), [jobs // size] * size)
        seconds = best_time(lambda network=network: qn.bounds(network).to_json())
        rows.append([f"{size} × {size}", f"{jobs:,}", seconds, f"{qn.bounds(network).bits:,}"])
    return markdown(["stations × classes", "jobs", "whole report (s)", "bits"], rows)


if __name__ == "__main__":
    print(by_population(), by_size(), sep="\n\n")
