"""Seeded awkward networks of every kind, and a way to keep `auto` from solving them exactly."""

import random
from fractions import Fraction as F

import exactqn as qn
from exactqn.runtime.limits import Cost
from exactqn.solver import chooser, occupancy, sweep
from tests.network_cases import capped, mixed_case, routed_case

ROUTES = ["contour", "rounded-convolution", "tree-convolution", "residue-balls"]
# Seeds of mixed networks that need few closed models.
_QUICK_MIXED = [0, 4, 5, 6, 8, 9, 12, 13, 16, 22]
_TIMES = [0, 1, 1, 2, F(1, 3), F(7, 5), F(1, 10**9), 10**6]


def closed_network(seed):
    """Ties, zeros, twins, empty classes, copies, pools that never fill, and vast think times."""
    draw = random.Random(seed).choice
    classes, stations = "abc"[: draw([1, 2, 3])], {}
    for name in "wxyz"[: draw([1, 2, 3, 4])]:
        law = draw([{}, {}, {"servers": draw([2, 3, 40])}, {"rates": [2, F(1, 2), 3]}])
        stations[name] = {"demand": {c: draw(_TIMES) for c in classes}, **law}
        stations[name] |= draw([{}, {}, {"copies": 2 if law else F(3, 2)}])
    stations["pause"] = {"discipline": "delay", "demand": {c: draw([0, 0, 2]) for c in classes}}
    keys = {}
    for c in classes:
        has_place = any(station["demand"][c] for station in stations.values())
        think = draw([0, 0, 1, 10**12][0 if has_place else 2 :])
        keys[c] = {"population": draw([0, 1, 2, 5, 7]), "think": think}
    return qn.Network(keys, stations)


def routed_network(seed):
    keys = routed_case(seed)[0]
    keys["classes"]["a"]["reference"] = "x"
    if "arrival_rate" in keys["classes"]["a"]:
        del keys["classes"]["a"]["reference"]
    return qn.Network(**keys)


def mixed_network(seed):
    keys = mixed_case(_QUICK_MIXED[seed] if seed < len(_QUICK_MIXED) else seed + 24)
    return qn.Network(**(capped(keys, 2) if seed % 4 == 0 else keys))


KINDS = {"closed": closed_network, "routed": routed_network, "mixed": mixed_network}


def prefer(monkeypatch, method):
    """Make `auto` take this certified choice wherever it applies, and an exact one elsewhere."""
    choices, candidate = chooser.automatic_choices, chooser.candidate

    def preferred(run):
        found = choices(run)
        own = [choice for choice in found if choice.is_certified and choice.method.name == method]
        return own + [choice for choice in found if not choice.is_certified]

    def priced(choice, *arguments):
        found = candidate(choice, *arguments)
        return found._replace(cost=Cost(1e-9, 1)) if choice.is_certified and found.cost else found

    def first(observed, run, by_cost=occupancy._choices):
        return sorted(by_cost(observed, run), key=lambda pair: not pair[0].is_certified)

    for module in (chooser, occupancy, sweep):
        monkeypatch.setattr(module, "automatic_choices", preferred)
    monkeypatch.setattr(chooser, "candidate", priced)
    monkeypatch.setattr(occupancy, "_choices", first)
    monkeypatch.setattr(occupancy, "is_worth_asking", lambda *_: True)
    monkeypatch.setattr(chooser, "_FEW_DEMANDS", -1)
