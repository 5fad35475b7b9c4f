"""Flatten a network for the table, `.qn` and `.jmva` writers, and record what that would lose.

Those formats have no routes, no switching and no capacities, and at most a row of rates.
"""

from gmpy2 import mpq

from exactqn.formats.conversion import Conversion, check_size
from exactqn.model.admission import Admission
from exactqn.model.network import Network
from exactqn.model.rates import constant_from, tabulate
from exactqn.model.schema import place_of
from exactqn.numbers.symbols import Amount
from exactqn.runtime.errors import InputError
from exactqn.runtime.limits import magnitude

REFERENCE_DROPPED = (
    "a reference was dropped, and with it system_throughput and system_response_time"
)
_FOLD_VISITS = "--fold-visits (in Python, fold_visits=True) gives them up"


def check_plain_classes(network: Network, conversion: Conversion) -> None:
    """Record what no simpler format has: routes, switching, arrival factors, capacities."""
    for name in _switching_classes(network):
        conversion.lose("class switching", "classes", name)
    conversion.check()
    if Admission.of(network.stated_factors):
        conversion.lose("arrival_factors")
    if network.capacity is not None:
        conversion.lose("the capacity")
    for table, parts in (("classes", network.classes), ("stations", network.stations)):
        for part in parts:
            if part.capacity is not None:
                conversion.lose("a capacity", table, part.name)
    for job_class in network.classes:
        if Admission.of(job_class.arrival_factors):
            conversion.lose("arrival_factors", "classes", job_class.name)
    if network.routes:
        conversion.note("the routes were replaced by the visits that they give")


def check_numeric(network: Network, conversion: Conversion) -> None:
    """Record what the formats of other solvers lack: symbols and disciplines."""
    if network.symbols:
        conversion.lose(f"the symbols {', '.join(network.symbols[:12])}")
        conversion.check()
    if any(station.discipline in ("fcfs", "lcfs-pr") for station in network.stations):
        conversion.note("fcfs and lcfs-pr became processor sharing, which has the same measures")


def demand_rows(network: Network, conversion: Conversion) -> list[list[Amount]]:
    """List the demands, for a format in which a class makes one visit wherever it has one."""
    traffic = network.traffic
    for station, visits, times in zip(
        network.stations, traffic.visits, traffic.service, strict=True
    ):
        if any(count != (1 if time else 0) for count, time in zip(visits, times, strict=True)):
            what = f"the visits, and so the stations' throughputs, unless {_FOLD_VISITS}"
            conversion.lose(what, "stations", station.name)
    return [list(times) for times in traffic.service]


def with_visits_folded(network: Network, conversion: Conversion) -> Network:
    """Fold the visits into demands, which changes only the stations' throughputs."""
    for name in _switching_classes(network):
        raise InputError(
            "switches class, so its visits cannot be folded", place_of("classes", name)
        )
    conversion.note("visits were folded into demands: a station's throughput is the class's")
    keys, traffic = network.to_dict(), network.traffic
    keys.pop("routes", None)
    keys.pop("routing", None)
    for r, job_class in enumerate(network.classes):
        keys["classes"][job_class.name].pop("entry", None)
        if job_class.reference is not None:
            k = network.station_names.index(job_class.reference)
            if traffic.visits[k][r] != 1 or not traffic.service[k][r]:
                del keys["classes"][job_class.name]["reference"]
                conversion.note(f"{REFERENCE_DROPPED}, where the visits there were folded")
    for k, station in enumerate(network.stations):
        table = keys["stations"][station.name]
        for key in ("service", "service_rate", "visits"):
            table.pop(key, None)
        pairs = zip(traffic.service[k], traffic.visits[k], strict=True)
        table["demand"] = [time * visits for time, visits in pairs]
        if station.discipline == "fcfs" and len(set(filter(None, table["demand"]))) > 1:
            del table["discipline"]
            conversion.note("fcfs became processor sharing where the demands differ by class")
    return Network.from_dict(keys)


def closed_jobs(network: Network) -> int:
    return sum(c.population for c in network.classes if isinstance(c.population, int))


def has_open_jobs(network: Network, k: int) -> bool:
    times = zip(network.classes, network.traffic.service[k], strict=True)
    return any(time and job_class.population is None for job_class, time in times)


def rate_row(network: Network, k: int, jobs: int, conversion: Conversion) -> list[mpq]:
    """Return the rates of station k with 1 to `jobs` jobs, where the last holds for any more."""
    station = network.stations[k]
    if station.class_laws:
        conversion.lose("class_rates", "stations", station.name)
    if station.is_delay and station.laws:
        conversion.lose("the rates of a delay station", "stations", station.name)
    last_change = constant_from(station.laws)
    is_short = last_change is None or last_change > jobs
    if station.laws and (not jobs or (is_short and has_open_jobs(network, k))):
        what = "the rates with more jobs present than the closed classes have"
        conversion.lose(what, "stations", station.name)
    elif is_short and station.laws:
        conversion.note(f"the rates are written out for {jobs:,} jobs, and do not hold for more")
    is_long = any(law.has_long_values for law in station.laws)
    check_size(magnitude(jobs) * (magnitude(jobs) * 4 if is_long else 2))
    table = tabulate(station.laws, jobs) or (mpq(1),)
    return [*table, *table[-1:] * (jobs - len(table))][:jobs]


def _switching_classes(network: Network) -> list[str]:
    """List the classes that share a chain, or that only a switch of probability 0 would reach."""
    shared = {r for chain in network.traffic.chains if chain.classes[1:] for r in chain.classes}
    return [
        job_class.name
        for r, job_class in enumerate(network.classes)
        if r in shared or not job_class.has_jobs
    ]
