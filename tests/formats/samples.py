"""One small model, written out in every format."""

import exactqn as qn

NETWORK = qn.Network(
    {"café": {"population": 12, "think": 5}, "buy": {"population": 3, "think": "7.5"}},
    {"cpu": {"demand": ["0.02", "0.05"], "servers": 2}, "disk": {"demand": ["1.125", "0.03"]}},
)
CSV = """station,café,buy,servers
cpu,0.02,0.05,2
disk,1.125,0.03,1
population,12,3,
think,5,7.5,
"""
TOML = """[classes."café"]
population = 12
think = 5

[classes.buy]
population = 3
think = 7.5

[stations.cpu]
servers = 2
demand = { "café" = 0.02, buy = 0.05 }

[stations.disk]
demand = [1.125, 0.03]
"""
JSON = """{
  "classes": {"café": {"population": 12, "think": 5}, "buy": {"population": 3, "think": 7.5}},
  "stations": {
    "cpu": {"servers": 2, "demand": {"café": 0.02, "buy": 0.05}},
    "disk": {"demand": [1.125, 0.03]}
  }
}
"""
QN = f"2\n12 3\n5 7.5\n2\n1 0.02 0.05\n1 1.125 0.03\nMU\n1{' 2' * 14}\n1{' 1' * 14}\n"


def station(tag, name, times, visits=None, attributes=""):
    inner = "servicetimes" if tag == "ldstation" else "servicetime"
    listed = "".join(f'<{inner} customerclass="x">{time}</{inner}>' for time in times)
    counts = "".join(f'<visit customerclass="x">{n}</visit>' for n in visits or [1] * len(times))
    lists = f"<servicetimes>{listed}</servicetimes><visits>{counts}</visits>"
    return f'<{tag} name="{name}" {attributes}>{lists}</{tag}>'


def jmva(classes, stations, rest=""):
    """A class whose value is text is open, with that rate."""
    listed = "".join(
        f'<openclass name="{name}" rate="{value}"/>'
        if isinstance(value, str)
        else f'<closedclass name="{name}" population="{value}"/>'
        for name, value in classes.items()
    )
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n<model><parameters>\n'
        f'<classes number="{len(classes)}">{listed}</classes>\n'
        f'<stations number="{len(stations)}">{"".join(stations)}</stations>\n'
        f"</parameters>{rest}</model>\n"
    )


JMVA = jmva(
    {"café": 12, "buy": 3},
    [
        station("listation", "cpu", [0.02, 0.05], attributes='servers="2"'),
        station("listation", "disk", [1.125, 0.03]),
        station("delaystation", "[think time]", [5, 7.5]),
    ],
)
TEXTS = {
    "toml": TOML,
    "json": JSON,
    "csv": CSV,
    "tsv": CSV.replace(",", "\t"),
    "qn": QN,
    "jmva": JMVA,
}


def is_sample(network, extension):
    """Whether a network is the sample, with its names where the format has any."""
    names = [(n.class_names, n.station_names) for n in (network, NETWORK)]
    return numbers(network) == numbers(NETWORK) and (extension == "qn" or names[0] == names[1])


def numbers(network):
    classes = [(c.population, c.think) for c in network.classes]
    return network.traffic, classes, [(s.laws, s.copies, s.is_delay) for s in network.stations]
