"""From the engine's counters to the rows of the result tables."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Mapping
from itertools import pairwise
from typing import TYPE_CHECKING, Any

from emu.engine.traffic import MICROBITS_PER_GB, ChunkTotals
from emu.policy.readings import Outcome, Playback
from emu.results.holdings import holdings
from emu.results.metrics import Row, is_shared, ratio, traffic_figures
from emu.units import GB, GBPS, HOP, MBPS, SECOND
from emu.world.link import Link, Route

if TYPE_CHECKING:
    from emu.engine.model import Emulator

REQUEST_COLUMNS = (
    "request", "time_s", "node", "title", "requested_mbps", "outcome", "first_source", "chunks", "mean_mbps", "ro",
)  # fmt: skip


def node_rows(model: Emulator) -> list[Row]:
    traffic, served_gb, loads = model.traffic, model.traffic.served_gb(), _mean_loads(model)
    misses, missed_microbits = _passing(traffic.first_chunks), _passing(traffic.microbits_by_route())
    asked = Counter(traffic.blocked_at)
    for route, count in traffic.first_chunks.items():
        asked[route.nodes[-1]] += count
    rows = []
    for name, agent in model.nodes.items():
        cache, server = agent.cache, model.network.servers.get(name)
        rows.append({
            "name": name,
            "role": agent.role,
            "requests": asked[name],
            "lost": traffic.lost.get(name, 0),
            "served": agent.served,
            "served_gb": served_gb[name],
            "cache_gb": cache.capacity_bytes / GB if cache else 0.0,
            "used_gb": cache.used_bytes / GB if cache else 0.0,
            "titles": len(cache.titles) if cache else 0,
            "fill_gb": cache.filled_bytes / GB if cache else 0.0,
            "pieces": len(cache.pieces) if cache else 0,
            "holds": holdings(cache.pieces, model.catalog) if cache else "",
            "misses": misses[name] if cache else 0,
            "missed_gb": missed_microbits[name] / MICROBITS_PER_GB if cache else 0.0,
            "serve_gbps": server and server.capacity_bps / GBPS,
            "serve_mean_load": server and loads[server],
            "serve_peak_load": server and model.delivery.peak_load(server),
        })  # fmt: skip
    return rows


def link_rows(model: Emulator) -> list[Row]:
    """A row for each direction: video flows from `a` to `b`."""
    carried_gb, copied_gb, loads = model.traffic.carried_gb(), model.traffic.copied_gb(), _mean_loads(model)
    return [
        {
            "a": link.a,
            "b": link.b,
            "gbps": model.delivery.mean_capacity_bps(link) / GBPS,
            "hops": link.hops,
            "carried_gb": carried_gb[link],
            "mean_load": loads[link],
            "peak_load": model.delivery.peak_load(link),
            "fill_gb": copied_gb[link],
        }
        for link in model.network.links.values()
    ]


def timeline_rows(model: Emulator) -> list[Row]:
    """What happened from each `time_s` up to its `end_s`. RO and the rate are means over that interval's chunks."""
    rows = []
    for start, end in pairwise(model.timeline.samples()):
        requests, blocked, dropped = (
            end.requests - start.requests,
            end.blocked - start.blocked,
            end.dropped - start.dropped,
        )
        totals = ChunkTotals(*(after - before for before, after in zip(start.chunks, end.chunks, strict=True)))
        chunks, degraded, rate, occupation = totals[:4]
        served = end.served - start.served
        rows.append({
            "time_s": start.time_us / SECOND,
            "end_s": end.time_us / SECOND,
            "viewers": end.viewers,
            "requests": requests,
            "blocked": blocked,
            "dropped": dropped,
            "blocking_probability": ratio(blocked + dropped, requests),
            "chunks": chunks,
            "ro": ratio(occupation, chunks * MBPS * HOP),
            "mean_mbps": ratio(rate, chunks * MBPS),
            "degraded_chunk_share": ratio(degraded, chunks),
            "hit_ratio": ratio(served - (end.from_dc - start.from_dc), served),
            "fill_gb": (end.filled_bytes - start.filled_bytes) / GB,
            **traffic_figures(model, totals, (end.fill_bit_hops - start.fill_bit_hops) / (8 * GB)),
        })  # fmt: skip
        if is_shared(model):
            rows[-1]["stall_s"] = (end.stall_us - start.stall_us) / SECOND
    return rows


def quality_rows(model: Emulator) -> list[Row]:
    """The chunks delivered at each rate of the ladder."""
    chunks = dict.fromkeys(model.video.ladder_bps, 0)
    for kind, count in model.traffic.chunks_by_kind().items():
        chunks[kind.rate_bps] += count
    return [{"mbps": rate_bps / MBPS, "chunks": count} for rate_bps, count in chunks.items()]


def request_columns(model: Emulator) -> tuple[str, ...]:
    return REQUEST_COLUMNS + Playback._fields * is_shared(model)


def request_row(outcome: Outcome, name: Callable[[str], str] = str) -> tuple[Any, ...]:
    """The values of `request_columns`, with names as `name` writes them. A request that got no chunk has no means."""
    request, means = outcome.request, (outcome.mean_mbps, outcome.ro, *(outcome.playback or ()))
    asked = request.number, request.time_s, name(request.node), name(request.title.name), request.rate_bps / MBPS
    known = means if outcome.chunks else (None,) * len(means)
    return *asked, outcome.outcome, outcome.first_source and name(outcome.first_source), outcome.chunks, *known


def _mean_loads(model: Emulator) -> dict[Link, float]:
    span_s, loads = (model.clock.now_us - model.traffic.start_us) / SECOND, defaultdict[Link, float](float)
    for link, gb in model.traffic.load_gb().items():
        loads[link] = ratio(gb * GB * 8, model.delivery.mean_capacity_bps(link) * span_s) or 0.0
    return loads


def _passing(amounts: Mapping[Route, int]) -> Counter[str]:
    """For each node, what came to it or through it from a source farther away."""
    totals: Counter[str] = Counter()
    for route, amount in amounts.items():
        for name in route.nodes[1:]:
            totals[name] += amount
    return totals
