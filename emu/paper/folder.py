"""The files of a reproduction."""

from dataclasses import asdict
from pathlib import Path

from pandas import DataFrame

from emu.paper.analysis import model_of
from emu.paper.page import page, provenance
from emu.paper.plots import PLOTS
from emu.paper.reproducing import Reproduction
from emu.paper.tables import TABLES, comparison, markdown
from emu.views.plots.network_map import draw_network
from emu.views.plots.style import figure

PAGE = "index.html"
FILES = (
    *(f"{name}.{suffix}" for name in (*PLOTS, "network") for suffix in ("csv", "png", "svg")),
    *(f"{name}.{suffix}" for name in (*TABLES, "comparison") for suffix in ("csv", "md")),
    PAGE,
)


def write_reproduction(paper: Reproduction, folder: Path) -> None:
    lines = DataFrame([asdict(line) | {"difference": line.difference} for line in paper.comparison])
    sheets = paper.sheets | {"comparison": lines[["part", "quantity", "paper", "ours", "difference", "remark"]]}
    for name, sheet in sheets.items():
        sheet.to_csv(folder / f"{name}.csv", index=False)

    for name, (plot, size) in PLOTS.items():
        with figure(folder / f"{name}.png", folder / f"{name}.svg", size=size) as drawing:
            plot(drawing, sheets[name])
    cache_gb = model_of(1).forecasts()["k-optimized"].cache_gb
    for suffix in "png", "svg":
        draw_network(folder / f"network.{suffix}", paper.network, cache_gb, title="The network of the case studies")

    tables = {name: cells(sheets[name]) for name, cells in TABLES.items()} | {
        "comparison": comparison(paper.comparison)
    }
    for name, cells in tables.items():
        (folder / f"{name}.md").write_text(f"{markdown(cells)}\n{provenance(paper)}\n", encoding="utf-8")
    (folder / PAGE).write_text(page(paper, folder), encoding="utf-8")
