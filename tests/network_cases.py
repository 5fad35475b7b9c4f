"""Small random routed networks for the Markov chain, and mixed networks without routes."""

import random
from fractions import Fraction as F

WIRE = {"packets": 2, "packet_bits": 3, "bandwidth": 4, "slot": F(1, 9)}
_TIMES = [F(1, 2), 1, 2, F(2, 3)]
_FACTORS = [F(1, 2), 1, F(3, 2), 2]


def route(origin, destination, probability=1, job_class=None, becomes=None):
    keys = {"class": job_class, "becomes": becomes}
    stated = {key: value for key, value in keys.items() if value}
    return {"from": origin, "to": destination, "probability": probability, **stated}


def _table(draw):
    return [draw.choice(_FACTORS) for _ in range(draw.randint(1, 3))]


def _laws(draw, discipline, names):
    laws = {
        "servers": draw.randint(2, 3),
        "rates": _table(draw),
        "heffes": draw.choice([1, 2, F(1, 2)]),
        "ethernet": WIRE,
        "class_rates": {name: _table(draw) for name in draw.sample(names, min(2, len(names)))},
    }
    laws.pop({"delay": "servers", "fcfs": "class_rates"}.get(discipline), None)
    return {key: laws[key] for key in draw.sample(list(laws), draw.choice([0, 1, 1, 2]))}


def routed_case(seed):
    """The arguments of `MarkovChain`: every open chain has a finite capacity."""
    draw = random.Random(seed)
    stations = ["x", "y"]
    kinds = draw.choice(["c", "o", "cc", "co", "oo", "oo"])
    chains = [list(pair[: draw.randint(1, 2)]) for pair in ("ab", "cd")[: len(kinds)]]
    is_capped = "o" in kinds and draw.random() < 0.5
    classes, routes, start = {name: {} for chain in chains for name in chain}, [], {}
    for kind, chain in zip(kinds, chains, strict=True):
        nodes = [(station, name) for name in chain for station in stations]
        for i, (station, name) in enumerate(nodes):
            onward = ("sink", None) if kind == "o" and i == len(nodes) - 1 else None
            steps = [
                (onward or nodes[(i + 1) % len(nodes)], F(2, 3)),
                (draw.choice(nodes), F(1, 3)),
            ]
            routes += [route(station, to, p, name, becomes) for (to, becomes), p in steps]
        for name in chain[: draw.randint(1, 2)]:
            if kind == "c":
                jobs = draw.randint(0, 2) if len(kinds) == 1 else int(name == chain[0])
                classes[name], start[name] = {"population": jobs + (name == "a")}, "x"
            else:
                classes[name] = {"arrival_rate": draw.choice(_TIMES)}
                routes.append(route("source", draw.choice(stations), 1, name))
        if kind == "o" and not (is_capped and draw.random() < 0.4):
            ending = [] if is_capped and draw.random() < 0.5 else [0]
            classes[chain[0]]["arrival_factors"] = (
                _table(draw)[: 3 // len(kinds) + is_capped] + ending
            )
    keys = {"classes": classes, "stations": {}, "routes": routes}
    if is_capped:
        keys["arrival_factors"] = [*_table(draw)[: 4 - len(kinds)], 0]
    # Two stations that both keep their jobs in order could keep that order for ever.
    disciplines = draw.choice(["ps", "fcfs", "lcfs-pr"]), draw.choice(["ps", "ps", "delay"])
    for station, discipline in zip(stations, disciplines, strict=True):
        times = {name: draw.choice(_TIMES) for name in classes}
        keys["stations"][station] = {
            "discipline": discipline,
            "service": draw.choice(_TIMES) if discipline == "fcfs" else times,
            **_laws(draw, discipline, list(classes)),
        }
    return keys, start, [chain for kind, chain in zip(kinds, chains, strict=True) if kind == "o"]


def mixed_case(seed):
    """Keys of a lightly loaded network whose open classes have no capacity of their own."""
    draw = random.Random(seed)
    classes = {"o": {"arrival_rate": F(1, 1000)}}
    if draw.random() < 0.5:
        classes["p"] = {"arrival_rate": F(1, 700)}
    for table in classes.values():
        if draw.random() < 0.25:
            table["arrival_factors"] = _table(draw)
    if draw.random() < 0.75:
        classes["c"] = {"population": draw.randint(1, 5), "think": draw.choice([0, 1])}
    stations = {}
    for name in "xy":
        discipline = draw.choice(["ps", "ps", "delay"])
        stations[name] = {
            "discipline": discipline,
            "demand": {c: draw.choice(_TIMES + [0] * (name == "y")) for c in classes},
            "copies": draw.choice([1, 1, 2]),
            **_laws(draw, discipline, list(classes)),
        }
    keys = {"classes": classes, "stations": stations}
    return keys | ({"arrival_factors": _table(draw)} if draw.random() < 0.25 else {})


def capped(keys, capacity):
    """The same network with room for so many open jobs."""
    factors = keys.get("arrival_factors", [1])
    return {**keys, "arrival_factors": [*(factors + factors[-1:] * capacity)[:capacity], 0]}
