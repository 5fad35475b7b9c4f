"""Read the model of a `.jmva` file: the base model, where the file has a what-if analysis."""

from xml.etree.ElementTree import Element

from exactqn.formats.jmva.document import COMMENT, parse_model
from exactqn.formats.jmva.parameters import Parameters
from exactqn.formats.jmva.stand_ins import CHOSEN, THINK, chosen_reference, original_name, restored
from exactqn.formats.jmva.what_if import WhatIf
from exactqn.model.network import Network
from exactqn.runtime.errors import quoted


def read(text: str) -> Network:
    model = parse_model(text)
    parameters = Parameters(model)
    title = model.findtext("description", "").strip().partition("\n")[0].strip()
    pools = {name: {"rates": None, "servers": c} for name, c in parameters.rounded_pools.items()}
    stations = {name: keys | pools.get(name, {}) for name, keys in parameters.stations.items()}
    classes, stations = restored(parameters.classes, stations)
    notes = list(parameters.notes)
    for name, station in _references(model, parameters, notes).items():
        if station == THINK and THINK not in stations:
            notes.append(f"the reference of {quoted(name)} is its think time, which is no station")
        else:
            reference = station if station in stations else original_name(station)
            classes[name] = classes[name] | {"reference": reference}
    network = Network(classes, stations, name=title).with_notes(notes)
    if any(what_if.get("values") for what_if in model.findall("whatif")):
        vars(network).update(what_if=WhatIf(parameters, model))
    return network


def _references(model: Element, parameters: Parameters, notes: list[str]) -> dict[str, str]:
    """Read the reference station of each closed class. As in JMVA, classes go by position."""
    references = {}
    listed = model.findall("parameters/referencestation/class")
    for (name, keys), element in zip(parameters.classes.items(), listed, strict=False):
        visits = {station: table["visits"][name] for station, table in parameters.stations.items()}
        if "population" not in keys or not visits:
            continue
        station = element.get("refstation", "")
        if element.get(COMMENT) == CHOSEN and station == chosen_reference(visits):
            continue
        if station not in visits:
            notes.append(
                f"the reference of {quoted(name)} is {quoted(station)}, which is no station; "
                "as in JMVA, the first station is taken"
            )
            station = next(iter(visits))
        if visits[station]:
            references[name] = station
        else:
            cause = f"{quoted(name)} never visits its reference {quoted(station)}"
            notes.append(f"{cause}, so has none")
    return references
