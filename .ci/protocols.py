"""Have mypy hold each method's module to the protocols that its record promises.

The table imports a module by its name, which mypy cannot follow. So this writes the assignments.
"""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from mypy import api

from exactqn.methods.table import METHODS

HEADER = """\
from exactqn.laboratory.algorithms.protocol import InFinitePrecision
from exactqn.methods.protocols import *
from exactqn.numbers.ratio import Exact
from exactqn.numbers.values import Proven
"""


def promises(method):
    """List each module of a method with a protocol that it must follow."""
    values = "Proven" if method.certifies else "Exact"
    promised = {
        f"Algorithm[{values}]": True,
        f"Sweeping[{values}]": method.sweeps,
        "Searching": method.searches,
        "Planning": method.plans,
        "InFinitePrecision": method.any_arithmetic,
    }
    pairs = [(method.module, protocol) for protocol, holds in promised.items() if holds]
    if method.distributions:
        pairs.append((method.distributions, f"Distributing[{values}]"))
    if method.matrices:
        pairs.append((method.matrices, "WithMatrices"))
    return pairs


if __name__ == "__main__":
    pairs = [pair for method in METHODS.values() for pair in promises(method)]
    assignments = [
        f"import exactqn.methods.{module} as module{i}\n_{i}: {protocol} = module{i}\n"
        for i, (module, protocol) in enumerate(pairs)
    ]
    with TemporaryDirectory() as folder:
        program = Path(folder, "promises.py")
        program.write_text(HEADER + "".join(assignments), "utf-8")
        report, errors, status = api.run([str(program)])
    print(report + errors, end="")
    sys.exit(status)
