"""Results at several values of a model's numbers, as `sweep --vary` writes them in JSON."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from exactqn.analysis.variation import model_at, point_text, points_of
from exactqn.model.network import Network
from exactqn.runtime.errors import InputError, located
from exactqn.verification.judging.deviation import Comparison
from exactqn.verification.judging.referee import Referee
from exactqn.verification.matching import matched
from exactqn.verification.readers import nested
from exactqn.verification.readers.reading import Reading
from exactqn.verification.report import Verification

_MARKS = ("vary", "stable", "reason")


def verify_points(
    referee: Referee, network: Network, records: Sequence[Mapping[object, object]]
) -> Verification:
    parts = []
    for n, record in enumerate(records):
        if not isinstance(record.get("vary"), Mapping):
            raise InputError("lacks the table 'vary', which other points have", f"[{n}]")
        with located(f"[{n}].vary"):
            (point,) = points_of(network, [record["vary"]])
            model = model_at(network, point)
        parts.append((point_text(point), _verify_point(referee, model, record, f"[{n}]")))
    hints = [part.hints for _, part in parts if part.failures] or [()]
    return Verification.of(
        [replace(value, step=step) for step, part in parts for value in part.values],
        [f"{step}: {law}" for step, part in parts for law in part.broken_laws],
        [hint for hint in hints[0] if all(hint in own for own in hints)],
        [text for _, part in parts for text in part.unmatched],
        [note for _, part in parts for note in part.notes],
    )


def _verify_point(
    referee: Referee, model: Network | str, record: Mapping[object, object], place: str
) -> Verification:
    """Judge the claim of a steady state, which any value makes, and then the values."""
    values = {key: value for key, value in record.items() if key not in _MARKS}
    claims_stable = record.get("stable") is not False
    if isinstance(model, Network) and claims_stable:
        return referee.verify(model, matched(Reading(nested.read(values, model, place)), model))
    problem = "has a steady state" if isinstance(model, Network) else ""
    problem = "no steady state" if claims_stable else problem
    verdict = Comparison("stable", None, None, "yes" if claims_stable else "no", None, problem)
    unchecked = [] if claims_stable else [f"{place}.{key}: is of no steady state" for key in values]
    return Verification.of([verdict], unmatched=unchecked)
