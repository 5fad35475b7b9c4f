"""Single-class networks for the tests of bounds."""

import exactqn as qn

THREE_STATIONS = [{"demand": 1}, {"demand": "4/5", "heffes": 2}, {"demand": "3/5"}]


def one_class(stations, jobs, think=0):
    named = {f"q{k}": station for k, station in enumerate(stations, 1)}
    return qn.Network({"jobs": {"population": jobs, "think": think}}, named)
