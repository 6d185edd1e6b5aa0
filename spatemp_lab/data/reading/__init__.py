"""From a file as a statistical office hands it out to RegionData.

cells (files/) → layout: header and body → reshape: one row per region and period →
roles: which column is what → numbers → join: matching the shapes.
"""

from spatemp_lab.data.reading.reader import read
from spatemp_lab.data.reading.table import ReadError, read_table

__all__ = ["ReadError", "read", "read_table"]
