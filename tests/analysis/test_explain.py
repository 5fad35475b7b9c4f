import random

import pytest

import exactqn as qn
from exactqn.methods.rounded_convolution import estimate


def drawn(seed):
    rng = random.Random(seed)
    classes = {f"c{r}": {"population": rng.randint(1, 4), "think": r} for r in range(seed % 3 + 1)}
    if seed % 2:
        classes["open"] = {"arrival_rate": "1/50", "arrival_factors": [1, 2, 1][: seed % 4]}
    extras = [{}, {"servers": 2}, {"rates": [1, 3, 2]}, {"heffes": 1}]
    stations = {
        f"s{k}": {"demand": [rng.randint(0, 5) + (k == 0) for _ in classes], **rng.choice(extras)}
        for k in range(rng.randint(1, 4))
    }
    return qn.Network(classes, stations)


@pytest.mark.parametrize("seed", range(24))
def test_a_solve_is_refused_just_below_its_estimate(seed):
    network, method = drawn(seed), ["auto", "convolution", "mva"][seed % 3]
    seconds = qn.explain(network, method).seconds
    with qn.limits(seconds=seconds * 0.99), pytest.raises(qn.LimitError):
        qn.solve(network, method)
    with qn.limits(seconds=max(seconds * 1.01, 0.05)):
        assert qn.solve(network, method).G > 0


@pytest.mark.parametrize("demands", [[[2]], [["0.3"]], [[2, 4]], [[2, 0], [0, 3]]])
def test_the_refusal_quotes_the_estimate(demands):
    network = qn.closed(demands, [10**12] * len(demands[0]))
    explanation = qn.explain(network)
    assert explanation.seconds > 3600
    time = explanation.to_text().split("expected time")[-1].splitlines()[0].strip()
    with pytest.raises(qn.LimitError, match=f" and {time},"):
        qn.solve(network)


def test_the_estimates_of_digits_do_not_depend_on_what_has_run(monkeypatch):
    network = qn.closed([[1, 2, 3], [3, 1, 2], [2, 3, 1]], [40] * 3, servers=[4, 8, 2])
    explanations = []
    for started in (False, True):
        monkeypatch.setattr(estimate, "has_started", lambda started=started: started)
        explanations.append(qn.explain(network, digits=6).to_dict())
    assert "rounded-convolution" in explanations[0]["parts"][0]["candidates"]
    assert explanations[0] == explanations[1]
