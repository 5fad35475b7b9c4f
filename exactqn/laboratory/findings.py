"""The parts of a study's result."""

from pathlib import Path
from typing import NamedTuple

from gmpy2 import mpq

_PACKAGE = Path(__file__).parents[1]

# Causes come before their effects.
FAILURES = (
    "overflow",
    "underflow",
    "negative probability",
    "negative throughput",
    "negative queue length",
    "negative constant",
    "not finite",
    "exception",
    "endless loop",
)


class Accuracy(NamedTuple):
    """−log₁₀ of the worst relative error among the values that a run computes.

    `total` is the run against the exact solution. `inputs` is the exact solution of the rounded
    model against that of the true one, and `algorithm` is the run against the former. Those two
    are None if a number of the model is out of the format's range.
    """

    total: float
    inputs: float | None
    algorithm: float | None


class Sample(NamedTuple):
    """The run at one population. `G` and `throughput` are as it computed them.

    A value that is not finite is "inf", "-inf" or "nan". By Hölder, G ≤ 2^`holder_exponent`.
    """

    population: tuple[int, ...]
    accuracy: Accuracy
    failures: tuple[str, ...]
    G: mpq | str | None
    throughput: tuple[mpq | str | None, ...]
    holder_exponent: int

    @property
    def jobs(self) -> int:
        return sum(self.population)


class Failure(NamedTuple):
    """One of `FAILURES`, and the first population at which it was seen."""

    kind: str
    population: tuple[int, ...]

    @property
    def jobs(self) -> int:
        return sum(self.population)


class Exponents(NamedTuple):
    """The least and the greatest power of 2: of the bound on G, of a run, and of the format."""

    holder: tuple[int, int]
    used: tuple[int, int]
    available: tuple[int, int] | None


class Loss(NamedTuple):
    """The most digits that one `operation` on a line has lost at once. `source` is that line."""

    file: str
    line: int
    operation: str
    digits_lost: float
    source: str

    @property
    def place(self) -> str:
        """The file's name and the line. One of our files is named from the package on."""
        path = Path(self.file)
        name = path.relative_to(_PACKAGE.parent) if path.is_relative_to(_PACKAGE) else path.name
        return f"{name}:{self.line}"


class Condition(NamedTuple):
    """‖A‖∞ ‖A⁻¹‖∞ for the step of MoM that brings a class to `jobs` jobs."""

    job_class: str
    jobs: int
    number: mpq
