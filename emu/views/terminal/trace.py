"""A chunk as a line of the trace, with the reasons for it, or as a JSON object."""

from typing import Any

from rich.text import Text

from emu.engine.events import Chunk
from emu.units import MBPS
from emu.views.terminal.console import ROLE_STYLES, plain
from emu.world.network import Network

FLAG_STYLES = {"degraded": "yellow", "detoured": "cyan", "stalled": "red", "blocked": "bold red", "dropped": "bold red"}
HOLDERS_NAMED = 8


def chunk_line(chunk: Chunk, network: Network) -> Text:
    """Time, request, title, chunk, rate, the route from its source, and anything out of the ordinary."""
    request, route = chunk.request, chunk.route
    line = Text.assemble(
        (f"{chunk.time_s:9.3f} s ", "dim"),
        (f" #{request.number:<3}", "bold"),
        plain(f" title {request.title.name:<3} chunk {f'{chunk.number}/{request.chunks}':<5}"),
    )
    if route is None:
        line += plain(f" no route to {request.node}")
    else:
        line.append(f" {chunk.rate_bps / MBPS:>2g} Mbit/s  ")
        line += plain(route.source, f"bold {ROLE_STYLES[network.nodes[route.source].role]}")
        line += plain("".join(f" → {node}" for node in route.nodes[1:]) or " (its own cache)")
    if download := chunk.download:
        line.append(f"  took {download.latency_s + download.transfer_s:.3f} s, buffer {download.buffer_s:.1f} s", "dim")
    for flag in chunk.flags:
        lasting = f" {download.stall_s:.3f} s" if download and flag == "stalled" else ""
        line.append(f"  {flag}{lasting}", FLAG_STYLES[flag])
    return line


def explanation(chunk: Chunk) -> list[str]:
    """Why: the holders, each rate tried, and the links that refused it."""
    holders = sorted(chunk.holders)
    more = f" and {len(holders) - HOLDERS_NAMED} more" if len(holders) > HOLDERS_NAMED else ""
    named = ", ".join(holders[:HOLDERS_NAMED]) or "none that works"
    lines = [f"asked for {chunk.request.rate_bps / MBPS:g} Mbit/s; holders: {named}{more}"]
    for rate_bps in chunk.tried_bps:
        rate = f"{rate_bps / MBPS:g} Mbit/s"
        for no in chunk.refusals:
            if no.rate_bps == rate_bps:
                why = "it is down" if no.down else f"only {no.free_bps / MBPS:g} Mbit/s free"
                lines.append(f"{rate}: refused by {no.link.a} → {no.link.b}, {why}")
        if chunk.route is not None and rate_bps == chunk.rate_bps:
            hops = chunk.route.hops
            lines.append(f"{rate}: served by {chunk.route.source}, {hops:g} {'hop' if hops == 1 else 'hops'} away")
        else:
            lines.append(f"{rate}: no route")
    if not chunk.tried_bps:
        lines.append("the viewer gave up")
    return lines


def chunk_record(chunk: Chunk, *, explain: bool) -> dict[str, Any]:
    request, route = chunk.request, chunk.route
    record: dict[str, Any] = {
        "time_s": chunk.time_s,
        "request": request.number,
        "node": request.node,
        "title": request.title.name,
        "chunk": chunk.number,
        "chunks": request.chunks,
        "source": route and route.source,
        "route": route and list(route.nodes),
        "hops": route and route.hops,
        "requested_mbps": request.rate_bps / MBPS,
        "mbps": route and chunk.rate_bps / MBPS,
        "flags": list(chunk.flags),
    }
    if chunk.download is not None:
        timing = ("bits", "asked_s", "latency_s", "transfer_s", "stall_s", "buffer_s")
        record |= {name: getattr(chunk.download, name) for name in timing}
    if explain:
        record["holders"] = sorted(chunk.holders)
        record["tried_mbps"] = [rate_bps / MBPS for rate_bps in chunk.tried_bps]
        record["refusals"] = [
            {
                "link": [no.link.a, no.link.b],
                "mbps": no.rate_bps / MBPS,
                "free_mbps": no.free_bps / MBPS,
                "down": no.down,
            }
            for no in chunk.refusals
        ]
    return record
