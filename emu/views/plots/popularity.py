"""The rank plot of a fitted workload."""

from pathlib import Path

import numpy as np

from emu.importing.fitting import Fit
from emu.views.plots.style import COLOURS, figure, label


def draw_popularity(path: Path, fit: Fit, name: str) -> None:
    """Requests against rank on logarithmic axes, where a Zipf law is a straight line."""
    ranks = np.unique(np.geomspace(1, len(fit.counts), 600).round().astype(int))
    ends = np.array([1.0, fit.titles])
    with figure(path) as drawing:
        axes = drawing.subplots()
        axes.loglog(ranks, np.array(fit.counts)[ranks - 1], ".", label=f"the log: {len(fit.counts):,} titles")
        law = f"Zipf law: α = {fit.zipf_alpha:.3f}, {fit.titles:,} titles"
        axes.loglog(ends, fit.expected(ends), color=COLOURS[1], label=law)
        axes.set(xlabel="Rank of the title", ylabel="Requests", title=label(f"{name}: {fit.requests:,} requests"))
        axes.legend()
