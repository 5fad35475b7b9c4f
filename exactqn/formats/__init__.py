"""Model files: one module a format."""

import os
import tomllib
from decimal import Decimal
from pathlib import Path

from exactqn.model.errors import located
from exactqn.model.network import Network


def load(path: str | os.PathLike[str]) -> Network:
    with located(file=str(path)):
        return Network.from_dict(tomllib.loads(Path(path).read_text(), parse_float=Decimal))
