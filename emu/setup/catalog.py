"""Making the catalog that a scenario describes: from a law, from a file, or from the titles of a log."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from emu import limits
from emu.errors import InputError
from emu.readers.catalogs import read_catalog
from emu.readers.records import TitleTable
from emu.scenario.schema import CatalogTable
from emu.units import GB, SECOND
from emu.world.catalog import Catalog
from emu.world.census import Census
from emu.world.video import Video


def build_catalog(
    table: CatalogTable, video: Video, census: Census | None, rng: np.random.Generator, notes: list[str]
) -> Catalog:
    """What a file or a log leaves unsaid about a title comes from the table's laws. Guesses go into `notes`."""
    given = _given_titles(table, census)
    notes += given.notes
    count = len(given.names) or table.titles
    duration_s = _filled(given.duration_s, _durations_s(table, rng.random(count)))
    if video.chunks is not None:
        duration_s[:] = video.chunks * video.chunk_s
    if table.title_gb == "by-duration":
        size_gb = _filled(given.size_gb, duration_s * video.ladder_bps[-1] / 8 / GB)
    else:
        size_gb = _filled(given.size_gb, np.full(count, float(table.title_gb)))
    if given.popularity is None:
        popularity = np.arange(1.0, count + 1) ** -table.zipf_alpha
    else:
        popularity = np.array(given.popularity, dtype=float)
    _check_limits(size_gb, duration_s, video)

    order = np.argsort(-popularity, kind="stable")
    return Catalog(
        popularity[order],
        np.maximum(1, np.rint(size_gb[order] * GB)).astype(np.int64),
        np.maximum(1, np.rint(duration_s[order] * SECOND)).astype(np.int64),
        [given.names[index] for index in order] if given.names else None,
    )


def _given_titles(table: CatalogTable, census: Census | None) -> TitleTable:
    if table.file is not None:
        return read_catalog(table)
    if census is None:
        return TitleTable(names=[])
    sizes = [census.sizes_gb.get(name) for name in census.titles] if census.sizes_gb else None
    return TitleTable(list(census.titles), size_gb=sizes, popularity=list(census.titles.values()))


def _durations_s(table: CatalogTable, uniform: NDArray[np.float64]) -> NDArray[np.float64]:
    """Draw from the density d^-exponent between the two bounds, by inverting its distribution."""
    low, ratio, power = table.min_duration_s, table.max_duration_s / table.min_duration_s, 1 - table.duration_exponent
    if abs(power) < 1e-9:
        return np.asarray(low * ratio**uniform)
    return np.asarray(low * (1 + uniform * (ratio**power - 1)) ** (1 / power))


def _filled(column: Sequence[float | None] | None, default: NDArray[np.float64]) -> NDArray[np.float64]:
    if column is None:
        return default
    values = np.array(column, dtype=float)
    return np.where(np.isnan(values), default, values)


def _check_limits(size_gb: NDArray[np.float64], duration_s: NDArray[np.float64], video: Video) -> None:
    if duration_s.max() / video.chunk_s > limits.CHUNKS_PER_TITLE:
        raise InputError(
            f"video.chunk_s = {video.chunk_s:g}: a title of {duration_s.max():g} s would have more than "
            f"{limits.CHUNKS_PER_TITLE:,} chunks, which is the limit; use longer chunks or shorter titles"
        )
    if size_gb.sum() > limits.CATALOG_GB:
        raise InputError(f"catalog: its titles add up to {size_gb.sum():g} GB; the limit is {limits.CATALOG_GB:g} GB")
