"""What `auto` does with a distribution whose far end lies below the range of doubles."""

import pytest

import exactqn as qn
from exactqn.methods.rounded_convolution import occupancy
from exactqn.methods.rounded_convolution.escalation import Escalation
from exactqn.model.closed_model import ClosedModel
from exactqn.runtime.run import Run


@pytest.mark.parametrize(
    ("think", "r", "underflows"),
    [(100, None, False), (10**5, None, True), (100, 0, True), (100, 1, False)],
)
def test_the_estimate_foresees_a_second_run(monkeypatch, think, r, underflows):
    model = ClosedModel.of([[1, 2], [9, 3]], [900, 5], [think, think])
    formats, seconds = [], []
    results, estimate = Escalation.results, occupancy.underflow_seconds

    def recorded(self, compute):
        return results(self, lambda scaled: formats.append(scaled.form) or compute(scaled))

    def priced(*arguments):
        seconds.append(estimate(*arguments))
        return seconds[-1]

    monkeypatch.setattr(Escalation, "results", recorded)
    monkeypatch.setattr(occupancy, "underflow_seconds", priced)
    occupancy.occupancy(model, 0, r, Run(digits=6))
    assert (len(formats) > 1, seconds[0] > 0) == (underflows, underflows)


def test_the_shop_is_not_sent_over_its_lattice(monkeypatch):
    monkeypatch.setattr(Escalation, "results", lambda *_: pytest.fail("61 million points"))
    shop = qn.example("shop")
    jobs = sum(qn.solve(shop).queue_length["database"].values())
    assert jobs in qn.marginal(shop, "database", digits=7).mean
