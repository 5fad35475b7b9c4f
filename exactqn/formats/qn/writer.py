"""Write `.qn` as mp_pfqn reads it: with whole times, which may need a smaller unit."""

from collections.abc import Iterable, Sequence

from gmpy2 import lcm, mpq

from exactqn.formats.conversion import Conversion, check_size
from exactqn.formats.flattening import (
    check_numeric,
    check_plain_classes,
    closed_jobs,
    demand_rows,
    has_open_jobs,
    rate_row,
)
from exactqn.formats.qn.reader import OPEN, keys_of_rates
from exactqn.model.network import Network
from exactqn.numbers.rationals import rational
from exactqn.runtime.errors import quoted
from exactqn.runtime.limits import magnitude

_LARGEST_C_INT = 2**31 - 1


def write(network: Network, conversion: Conversion) -> str:
    check_plain_classes(network, conversion)
    check_numeric(network, conversion)
    if not network.stations:
        conversion.lose("a model without stations")
    conversion.keeps_names = False
    demands = [[rational(demand) for demand in row] for row in demand_rows(network, conversion)]
    rates = _rates(network, demands, conversion)
    _warn(network, rates, conversion)
    think = [rational(job_class.think) for job_class in network.classes]
    scale = _time_scale([think, *demands], conversion)
    lines: list[Sequence[object]] = [
        [len(network.classes)],
        [OPEN if c.population is None else rational(c.population) for c in network.classes],
        [time * scale for time in think],
        [len(network.stations)],
    ]
    for station, row in zip(network.stations, demands, strict=True):
        lines.append([station.copies, *(demand * scale for demand in row)])
    if any(job_class.population is None for job_class in network.classes):
        lines += [["LAMBDA"], [rational(c.arrival_rate or 0) / scale for c in network.classes]]
    if rates:
        lines += [["MU"], *rates]
    return "".join(" ".join(map(str, line)) + "\n" for line in lines)


def _warn(network: Network, rates: list[list[mpq]], conversion: Conversion) -> None:
    """Note where mp_pfqn, by its source, would solve another model than the file's."""
    counts = [closed_jobs(network)]
    counts += [int(part) for s in network.stations for part in s.copies.as_integer_ratio()]
    if max(counts) > _LARGEST_C_INT:
        conversion.note(
            f"mp_pfqn will misread this file: its counts are C ints, up to {_LARGEST_C_INT}"
        )
    if any(job_class.population is None for job_class in network.classes):
        for name, row in zip(network.station_names, rates, strict=False):
            if len(set(row[row.index(row[-1]) :])) > 1:
                conversion.note(
                    f"mp_pfqn will misread the rates of {quoted(name)}: in a mixed model, it "
                    "takes the first rate that equals the last for the end of the table"
                )


def _time_scale(rows: Iterable[list[mpq]], conversion: Conversion) -> mpq:
    times = [time for row in rows for time in row]
    scale = mpq(1)
    for denominator in {time.denominator for time in times}:
        scale = mpq(lcm(scale.numerator, denominator))
        check_size(len(times) * scale.numerator.num_digits())
    if scale > 1:
        conversion.time_scale = scale
        conversion.note(
            f"time was rescaled by {scale} to make it whole: times are multiplied by {scale}, "
            "throughputs and arrival rates are divided by it, and G is multiplied by it once "
            "for each closed job"
        )
    return scale


def _rates(network: Network, demands: list[list[mpq]], conversion: Conversion) -> list[list[mpq]]:
    """List the rows of MU, if any is needed. A row of `demands` may be scaled with its rates."""
    if not any(station.is_delay or station.is_load_dependent for station in network.stations):
        return []
    jobs = closed_jobs(network)
    check_size(2 * magnitude(jobs) * len(network.stations))
    conversion.note(
        f"servers, delays and rates are rows of MU, which fit a total of {jobs:,} jobs only"
    )
    rows = []
    for k, station in enumerate(network.stations):
        row = rate_row(network, k, jobs, conversion)
        is_open = has_open_jobs(network, k)
        if station.is_delay:
            row = [mpq(n) for n in range(1, jobs + 1)]
            if is_open:
                conversion.lose("a delay for open classes", "stations", station.name)
        elif not station.has_plain_servers:
            if keys_of_rates(row, is_open).keys() & {"servers", "discipline"}:
                # Twice the work at twice the rates is the same station, but no pool of servers.
                row, demands[k] = [2 * rate for rate in row], [2 * time for time in demands[k]]
        elif station.servers > 1 and keys_of_rates(row, is_open) != {"servers": station.servers}:
            what = "the number of servers, and so their utilization, where jobs never queue"
            conversion.lose(what, "stations", station.name)
        rows.append(row)
    return rows if jobs else []
