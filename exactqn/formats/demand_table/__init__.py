"""Demand tables, `.csv` and `.tsv`: classes across, stations down."""

from exactqn.formats.demand_table.reader import read
from exactqn.formats.demand_table.writer import write

__all__ = ["read", "write"]
