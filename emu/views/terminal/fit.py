"""A fitted workload: its figures for the terminal."""

from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from emu.importing.fitting import Fit
from emu.views.terminal.console import bar, gigabytes, percent, plain
from emu.views.terminal.summary import titled_table


def fit_view(fit: Fit, name: str) -> RenderableType:
    """The estimates, then the most popular titles' share of the requests, in the log and by Zipf's law."""
    figures = Table.grid(padding=(0, 2))
    figures.add_row("Zipf α", Text(f"{fit.zipf_alpha:.3f}", "bold"))
    figures.add_row("Titles", f"{fit.titles:,}, of which the log shows {len(fit.counts):,}")
    if fit.arrivals_per_s:
        figures.add_row("Arrivals", f"{fit.arrivals_per_s:.4g} a second, on average")
    if fit.ladder_mbps and fit.request_shares:
        mix = zip(fit.ladder_mbps, fit.request_shares, strict=True)
        figures.add_row("Rate mix", ", ".join(f"{percent(share)} at {mbps:.4g} Mbit/s" for mbps, share in mix))
    if fit.mean_duration_s:
        figures.add_row("Mean duration", f"{fit.mean_duration_s:,.1f} s")
    if fit.title_gb:
        figures.add_row("Mean title", gigabytes(fit.title_gb))
    shares = titled_table("Requests for the top", "", "in the log", "by Zipf's law")
    for top in (10**power for power in range(8) if 10**power < len(fit.counts)):
        in_log, by_law = fit.top_shares(top)
        shares.add_row(f"{top:,} titles" if top > 1 else "title", bar(in_log), percent(in_log), percent(by_law))
    return Group(Text.assemble(plain(name, "bold"), (f"  {fit.requests:,} requests", "dim")), "", figures, "", shares)
