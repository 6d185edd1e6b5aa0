"""Regional data: the table, its keys, periods and shapes."""

from spatemp_lab.data.about import About
from spatemp_lab.data.reading import read, read_table
from spatemp_lab.data.region_data import RegionData

__all__ = ["About", "RegionData", "read", "read_table"]
