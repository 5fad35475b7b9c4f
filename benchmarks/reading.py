"""Reading time by model size: ten times the stations should take ten times as long."""

import tempfile
from pathlib import Path

from harness import best_time, markdown, random_demands

import exactqn as qn
from exactqn.formats.loading import FORMATS

SIZES = (1_000, 10_000)
CLASSES = 4


def network(stations):
    demands = [[f"{d}e-6" for d in row] for row in random_demands(stations, CLASSES)]
    return qn.closed(demands, [100] * CLASSES, think=5)


def ring(stations):
    """Routes as well: each station leads to the next."""
    keys = network(stations).to_dict()
    names = list(keys["stations"])
    keys["routes"] = [
        {"from": a, "to": b} for a, b in zip(names, names[1:] + names[:1], strict=True)
    ]
    return qn.Network.from_dict(keys)


def row(label, extension, models, folder):
    times = []
    for model in models:
        path = Path(folder, f"model.{extension}")
        qn.save(model, path, force=True)
        times.append(best_time(lambda path=path: qn.load(path), repeats=3))
    return [
        label,
        f"{len(model.stations):,}",
        path.stat().st_size / 1e6,
        times[1],
        times[1] / times[0],
    ]


def main():
    models = [network(stations) for stations in SIZES]
    with tempfile.TemporaryDirectory() as folder:
        rows = [row(f".{extension}", extension, models, folder) for extension in FORMATS]
        rows.append(row(".toml with routes", "toml", map(ring, SIZES), folder))
    print(markdown(["format", "stations", "MB", "seconds", "ratio"], rows))


if __name__ == "__main__":
    main()
