"""One class from the keys of its stations, by multiplying out the product form."""

from math import prod

from gmpy2 import mpq


def speed(station, n):
    """The rate of one copy with n jobs present."""
    factors = [n if station.get("discipline") == "delay" else min(n, station.get("servers", 1))]
    for table in (station.get("rates"), station.get("class_rates", {}).get("jobs")):
        if table:
            factors.append(table(n) if callable(table) else table[min(n, len(table)) - 1])
    if "heffes" in station:
        factors.append(n / (n + mpq(station["heffes"])))
    if wire := station.get("ethernet"):
        collisions = mpq(n + 1, n) ** n - 1 if n > 1 else 0
        sending = mpq(wire["packet_bits"]) / (wire["packets"] * wire["bandwidth"])
        factors.append(1 / (sending + mpq(wire["slot"]) * collisions))
    return prod(map(mpq, factors))


def constants(stations, think, jobs):
    """G(0) to G(jobs). Fractional copies are for fixed rates only."""
    G = [mpq(1)]
    for n in range(1, jobs + 1):
        G.append(G[-1] * mpq(think) / n)
    for station in stations:
        copies, weights = mpq(station.get("copies", 1)), [mpq(1)]
        whole = copies.denominator == 1
        for n in range(1, jobs + 1):
            rate = speed(station, n) if whole else n / (n + copies - 1)
            weights.append(weights[-1] * mpq(station["demand"]) / rate)
        for _ in range(int(copies) if whole else 1):
            G = [sum(G[n - k] * weights[k] for k in range(n + 1)) for n in range(jobs + 1)]
    return G


def throughput(stations, think, jobs):
    *_, before, G = constants(stations, think, jobs)
    return before / G
