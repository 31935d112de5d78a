"""Catalog files: a row a title."""

import csv

from emu.scenario.records import TitleTable
from emu.scenario.schema import CatalogTable


def read_catalog(table: CatalogTable) -> TitleTable:
    """The titles in the file that a `[catalog]` table names."""
    assert table.file is not None
    with table.file.open(newline="", encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))

    def column(name: str) -> list[float | None] | None:
        return [float(row[name]) if row[name] else None for row in rows] if name in rows[0] else None

    popularity = [float(row["popularity"]) for row in rows] if "popularity" in rows[0] else None
    return TitleTable([row["title"] for row in rows], column("size_gb"), column("duration_s"), popularity)
