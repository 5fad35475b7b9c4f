"""Tell a total that only adds up its column from the value of a class or of the network."""

from collections import defaultdict
from collections.abc import Sequence

from gmpy2 import mpq

from exactqn.verification.given import half_unit
from exactqn.verification.quantities import TIME_R, is_measure
from exactqn.verification.readers.entries import Entry, Reading
from exactqn.verification.readers.units import figures_of

_ALWAYS_SUMS = ("queue_length", "jobs")
_SUMS_OVER_CLASSES = ("throughput", "utilization", "waiting_jobs", "jobs_in_service")
# No measure of a model needs more, and a longer power of ten would be slow to build.
_LARGEST_EXPONENT = 10**4


def settle_sums(
    reading: Reading, cells: Sequence[Entry], totals: Sequence[Entry], classes: int
) -> None:
    """Take the `totals` that are plain sums of their `cells` out of the reading.

    Those cells are checked themselves. A total that is a sum by its meaning stays a value.
    """
    columns = defaultdict(list)
    for cell in cells:
        k, r = cell.station, cell.job_class
        for labels in {(k, None), (None, r), (None, None)}:
            columns[cell.measure, cell.population, *labels].append(cell)
    sums = set()
    for total in totals:
        parts = columns[total.measure, total.population, total.station, total.job_class]
        if parts[1:] and not _is_a_sum_anyway(total, parts, classes) and _adds_up(total, parts):
            sums.add(total.place)
    if sums:
        reading.entries = [entry for entry in reading.entries if entry.place not in sums]
        reading.notes.append("a total that is the plain sum of its column is checked as that sum")


def _is_a_sum_anyway(total: Entry, parts: Sequence[Entry], classes: int) -> bool:
    """Tell whether the measure adds up over these parts, so that the total can be checked."""
    if not is_measure(total.measure) or total.measure in _ALWAYS_SUMS:
        return True
    if all(part.station == total.station for part in parts):
        return total.measure in _SUMS_OVER_CLASSES
    return total.measure == TIME_R and (total.job_class is not None or classes == 1)


def _adds_up(total: Entry, parts: Sequence[Entry]) -> bool:
    """Tell whether the total is the sum of its parts, within their rounding."""
    values, slack = [], mpq(0)
    for entry in (total, *(part for part in parts if not part.is_blank)):
        value = entry.value
        may_have_unit = isinstance(value, str) and "%" not in value
        given = entry._replace(value=figures_of(str(value)) if may_have_unit else value).given()
        if given.fault or abs(given.exponent) > _LARGEST_EXPONENT:
            return False
        values.append(given.value)
        if (given.printed or 0) > 1:  # A bare 1 or 0.5 may have dropped its zeros.
            slack += half_unit(given.exponent)
        if given.judged is not None:
            slack += abs(given.value) / 10**given.judged
    return sum(map(bool, values[1:])) > 1 and abs(values[0] - sum(values[1:])) <= slack
