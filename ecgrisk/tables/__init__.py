"""Outcomes tables and manifests, read as people save them; and CSV for people to open."""

from ecgrisk.tables.ids import check_id, id_key
from ecgrisk.tables.manifest import is_manifest, read_manifest
from ecgrisk.tables.reading import read_table
from ecgrisk.tables.table import Table
from ecgrisk.tables.writing import csv_bytes

__all__ = ["Table", "check_id", "csv_bytes", "id_key", "is_manifest", "read_manifest", "read_table"]
