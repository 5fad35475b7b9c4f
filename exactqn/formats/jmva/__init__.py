"""The `.jmva` files of JMVA, in the Java Modelling Tools: models, what-if steps, stored results."""

from exactqn.formats.jmva.reader import read
from exactqn.formats.jmva.results import StoredResults, StoredValue
from exactqn.formats.jmva.steps import JmvaStep, read_steps
from exactqn.formats.jmva.writer import write

__all__ = ["JmvaStep", "StoredResults", "StoredValue", "read", "read_steps", "write"]
