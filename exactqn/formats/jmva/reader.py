"""Read the model of a `.jmva` file: the base model, where the file has a what-if analysis."""

from exactqn.formats.jmva.document import parse_model
from exactqn.formats.jmva.parameters import Parameters
from exactqn.formats.jmva.stand_ins import restored
from exactqn.model.network import Network


def read(text: str) -> Network:
    model = parse_model(text)
    parameters = Parameters(model)
    title = model.findtext("description", "").strip().partition("\n")[0].strip()
    return Network(*restored(parameters.classes, parameters.stations), name=title)
