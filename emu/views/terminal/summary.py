"""The summary of a run, for the terminal."""

from rich import box
from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from emu.results.metrics import OWN_FIGURES, Row
from emu.results.result import Result
from emu.scenario.schema import Scenario
from emu.views.terminal.console import RO_UNIT, ROLE_NAMES, ROLE_STYLES, bar, gigabytes, number, percent, plain

BUSIEST_LINKS = 5
MOST_RATES = 12


def summary_view(scenario: Scenario, result: Result) -> RenderableType:
    """RO and blocking first, then who served, the busiest links, and the quality delivered."""
    policies = " · ".join(choice.policy for choice in (scenario.placement, scenario.routing, scenario.adaptation))
    heading = Text.assemble(plain(scenario.name, "bold"), plain(f"  {policies} · seed {scenario.seed}", "dim"))
    return Group(heading, "", _figures(result.summary), "", _levels(result), "", _links(result), "", _quality(result))


def titled_table(title: str, *columns: str) -> Table:
    """A table whose first column is `title`, and whose others are figures."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    table.add_column(title, overflow="fold")
    for column in columns:
        table.add_column(column, justify="right", no_wrap=True)
    return table


def _figures(summary: Row) -> Table:
    table = Table.grid(padding=(0, 2))

    def line(name: object, value: str, detail: str = "", style: str = "") -> None:
        table.add_row(plain(name), Text(value, style), Text(detail, "dim"))

    lost = f"{summary['blocked']:,} blocked, {summary['dropped']:,} dropped of {summary['requests']:,}"
    line("RO per request", f"{number(summary['ro_per_request'], 3)} {RO_UNIT}", style="bold")
    flattered = (summary["blocking_probability"] or 0) > 0.01
    line("Blocking", percent(summary["blocking_probability"], 2), lost, "bold red" if flattered else "bold")
    if flattered:
        line("", "", "lost requests are often far: RO flatters")
    line("Hit ratio", percent(summary["hit_ratio"]), f"{percent(summary['byte_hit_ratio'])} by bytes")
    line("Mean distance", f"{number(summary['mean_hops'])} hops")
    degraded = f"{percent(summary['degraded_chunk_share'], 2)} of {summary['chunks']:,} chunks degraded"
    line("Mean rate", f"{number(summary['mean_mbps'])} Mbit/s", degraded)
    line(
        "Storage used", gigabytes(summary["storage_used_gb"]), f"{gigabytes(summary['fill_gb'])} written during the run"
    )
    if "qoe" in summary:
        line("Start-up", f"{number(summary['startup_s'])} s", "this and the next three are means a viewer")
        stalls = f"in {number(summary['stalls'])} stalls; {percent(summary['stalled_share'])} of viewers stalled"
        line("Stall time", f"{number(summary['stall_s'])} s", stalls)
        line("Switches", number(summary["switches"], 1))
        line("QoE", number(summary["qoe"]), "Mbit/s a chunk, less stalls and switches")
        line("Fairness", number(summary["jain_fairness"], 3), "Jain's index of the viewers' mean rates")
    for name, value in summary.items():
        if name not in OWN_FIGURES:
            line(name, "–" if value is None else f"{value:,.6g}" if isinstance(value, float) else f"{value:,}")
    return table


def _levels(result: Result) -> Table:
    table = titled_table("Served by", "share", "", "caches", "storage", "titles a cache")
    for role, share in reversed(result.summary["served_share"].items()):
        caches = [node for node in result.nodes if node["role"] == role and node["cache_gb"]]
        storage = ["", "", "all" if role == "dc" else ""]
        if caches:
            least, most = min(node["titles"] for node in caches), max(node["titles"] for node in caches)
            titles = f"{least:,}" if least == most else f"{least:,}–{most:,}"
            storage = [f"{len(caches):,}", gigabytes(sum(node["used_gb"] for node in caches)), titles]
        if share or caches or role == "dc":
            table.add_row(ROLE_NAMES[role], percent(share), Text(bar(share, 16), ROLE_STYLES[role]), *storage)
    return table


def _links(result: Result) -> Table:
    table = titled_table("Busiest links", "Gbit/s", "mean load", "peak", "")
    used = [link for link in result.links if link["peak_load"]]
    for link in sorted(used, key=lambda link: (link["peak_load"], link["mean_load"]), reverse=True)[:BUSIEST_LINKS]:
        peak = link["peak_load"]
        meter = Text(bar(peak, 16), "red" if peak > 0.9 else "yellow" if peak > 0.7 else "green")
        name = plain(f"{link['a']} → {link['b']}")
        table.add_row(name, f"{link['gbps']:.4g}", percent(link["mean_load"]), percent(peak), meter)
    return table


def _quality(result: Result) -> Table:
    table = titled_table("Quality delivered", "chunks", "")
    for rung in [rung for rung in result.quality if rung["chunks"] or len(result.quality) <= MOST_RATES]:
        share = rung["chunks"] / (result.summary["chunks"] or 1)
        table.add_row(f"{rung['mbps']:g} Mbit/s", percent(share), Text(bar(share, 16), "cyan"))
    return table
