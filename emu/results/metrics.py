"""From the engine's counters to the figures that people read."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Mapping
from itertools import pairwise
from math import isfinite
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any

from emu.engine.traffic import MICROBITS_PER_GB, ChunkTotals
from emu.policy.blame import RuleBroken, blaming
from emu.policy.families import Observer
from emu.policy.readings import Outcome, Playback
from emu.results.holdings import holdings
from emu.scenario.network_schema import ROLES
from emu.units import GB, GBPS, HOP, MBPS, SECOND
from emu.world.link import Link, Route

if TYPE_CHECKING:
    from emu.engine.model import Emulator

Row = dict[str, Any]

REQUEST_COLUMNS = (
    "request", "time_s", "node", "title", "requested_mbps", "outcome", "first_source", "chunks", "mean_mbps", "ro",
)  # fmt: skip
# The first release lacked these figures, so an observer may have a metric of such a name. It keeps the name.
ADDED_FIGURES = ("fill_gb_hops", "fill_ro", "total_ro", "offload", "mean_delay_ms")
# The summary's figures that come from no observer.
OWN_FIGURES = (
    "requests", "completed", "blocked", "dropped", "blocking_probability", "chunks", "ro_per_request", "mean_hops",
    "mean_mbps", "degraded_chunk_share", "served_share", "hits", "hit_ratio", "byte_hit_ratio", "storage_used_gb",
    "fill_gb", *ADDED_FIGURES, *Playback._fields, "stalled_share", "jain_fairness",
)  # fmt: skip


def summary(model: Emulator) -> Row:
    """The figures of the run so far, with the observers' metrics. A mean over nothing is None."""
    figures = _own_figures(model)
    taken = set(OWN_FIGURES) - set(ADDED_FIGURES) | {"seed"}
    for observer in model.observers:
        observed = _observed(observer, taken)
        for name in observed.keys() & ADDED_FIGURES:
            model.world.note(f"`{name}` is the metric of your {observer} here. Rankings use emu's own `{name}`.")
        figures |= observed
        taken |= observed.keys()
    return figures


def conditions(model: Emulator) -> Row:
    """What a comparison has to know of a run, to tell whether it is a fair one."""
    traffic, real = model.traffic, model.world.scenario.fill.mbps is not None
    copied = model.storage.filled_bytes > 0 or traffic.fill_gb_hops() > 0
    found: Row = {
        "request_digest": model.digest,
        "hindsight": model.hindsight is not None,
        "copies": "none" if not copied else "real" if real else "instant",
        "pieces": model.catalog.is_cut,
    }
    if replaced := [name for name in ADDED_FIGURES if any(name in observer.metrics() for observer in model.observers)]:
        own = _own_figures(model)
        found["own_figures"] = {name: own[name] for name in replaced}
    return found


def _own_figures(model: Emulator) -> Row:
    traffic, nodes = model.traffic, model.network.nodes
    sums, chunks = traffic.request_sums(), traffic.chunk_totals()
    by_role = dict.fromkeys(ROLES, 0)
    for name, count in traffic.served.items():
        by_role[nodes[name].role] += count
    served = sum(by_role.values())
    hit_bytes = sum(size for name, size in traffic.served_title_bytes.items() if nodes[name].role != "dc")
    figures: Row = {
        "requests": traffic.requests,
        "completed": traffic.completed,
        "blocked": traffic.blocked,
        "dropped": traffic.dropped,
        "blocking_probability": _ratio(traffic.blocked + traffic.dropped, traffic.requests),
        "chunks": chunks.chunks,
        "ro_per_request": _ratio(sums.ro, sums.count),
        "mean_hops": _ratio(sums.hops, sums.count),
        "mean_mbps": _ratio(sums.mbps, sums.count),
        "degraded_chunk_share": chunks.degraded / (chunks.chunks or 1),
        "served_share": {role: count / (served or 1) for role, count in by_role.items()},
        "hits": served - by_role["dc"],
        "hit_ratio": (served - by_role["dc"]) / (served or 1),
        "byte_hit_ratio": hit_bytes / (sum(traffic.served_title_bytes.values()) or 1),
        "storage_used_gb": model.storage.used_gb,
        "fill_gb": model.storage.filled_bytes / GB,
        **_traffic_figures(model, chunks, traffic.fill_gb_hops()),
        "offload": chunks.cached_microbits / (chunks.microbits or 1),  # like `hit_ratio`, 0 if nothing was served
        "mean_delay_ms": _ratio(sums.delay_ms, sums.count),
    }
    if _is_shared(model):
        figures |= {name: _ratio(getattr(sums, name), sums.count) for name in Playback._fields}
        figures["stalled_share"] = _ratio(sums.stalled, sums.count)
        figures["jain_fairness"] = _ratio(sums.mbps**2, sums.count * sums.mbps_squared)
    return figures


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
            "blocking_probability": _ratio(blocked + dropped, requests),
            "chunks": chunks,
            "ro": _ratio(occupation, chunks * MBPS * HOP),
            "mean_mbps": _ratio(rate, chunks * MBPS),
            "degraded_chunk_share": _ratio(degraded, chunks),
            "hit_ratio": _ratio(served - (end.from_dc - start.from_dc), served),
            "fill_gb": (end.filled_bytes - start.filled_bytes) / GB,
            **_traffic_figures(model, totals, (end.fill_bit_hops - start.fill_bit_hops) / (8 * GB)),
        })  # fmt: skip
        if _is_shared(model):
            rows[-1]["stall_s"] = (end.stall_us - start.stall_us) / SECOND
    return rows


def quality_rows(model: Emulator) -> list[Row]:
    """The chunks delivered at each rate of the ladder."""
    chunks = dict.fromkeys(model.video.ladder_bps, 0)
    for kind, count in model.traffic.chunks_by_kind().items():
        chunks[kind.rate_bps] += count
    return [{"mbps": rate_bps / MBPS, "chunks": count} for rate_bps, count in chunks.items()]


def request_columns(model: Emulator) -> tuple[str, ...]:
    return REQUEST_COLUMNS + Playback._fields * _is_shared(model)


def request_row(outcome: Outcome, name: Callable[[str], str] = str) -> tuple[Any, ...]:
    """The values of `request_columns`, with names as `name` writes them. A request that got no chunk has no means."""
    request, means = outcome.request, (outcome.mean_mbps, outcome.ro, *(outcome.playback or ()))
    asked = request.number, request.time_s, name(request.node), name(request.title.name), request.rate_bps / MBPS
    known = means if outcome.chunks else (None,) * len(means)
    return *asked, outcome.outcome, outcome.first_source and name(outcome.first_source), outcome.chunks, *known


def _observed(observer: Observer, taken: set[str]) -> Row:
    with blaming():
        metrics: object = observer.metrics()
        if not isinstance(metrics, Mapping):
            raise RuleBroken(observer, f"metrics() should return a dict from names to numbers, not {metrics!r}")
        figures: Row = {}
        for name, value in metrics.items():
            if not isinstance(name, str) or name in taken:
                raise RuleBroken(observer, f"a metric needs a name that the summary does not have, unlike {name!r}")
            if value is not None and not isinstance(value, Real):
                raise RuleBroken(observer, f"the metric {name!r} should be a number or None, not {value!r}")
            if value is None or not isfinite(value):
                figures[name] = None
            else:
                figures[name] = int(value) if isinstance(value, Integral) else float(value)
        return figures


def _traffic_figures(model: Emulator, chunks: ChunkTotals, fill_gb_hops: float) -> Row:
    """What moved, for each second of video that was delivered."""
    seconds, megabits_per_gb = chunks.chunks * model.video.chunk_s, 8 * GB / MBPS
    stream_gb_hops = chunks.microbit_lengths / (MICROBITS_PER_GB * HOP)
    return {
        "fill_gb_hops": fill_gb_hops,
        "fill_ro": _ratio(fill_gb_hops * megabits_per_gb, seconds),
        "total_ro": _ratio((stream_gb_hops + fill_gb_hops) * megabits_per_gb, seconds),
        "offload": _ratio(chunks.cached_microbits, chunks.microbits),
    }


def _mean_loads(model: Emulator) -> dict[Link, float]:
    span_s, loads = (model.clock.now_us - model.traffic.start_us) / SECOND, defaultdict[Link, float](float)
    for link, gb in model.traffic.load_gb().items():
        loads[link] = _ratio(gb * GB * 8, model.delivery.mean_capacity_bps(link) * span_s) or 0.0
    return loads


def _passing(amounts: Mapping[Route, int]) -> Counter[str]:
    """For each node, what came to it or through it from a source farther away."""
    totals: Counter[str] = Counter()
    for route, amount in amounts.items():
        for name in route.nodes[1:]:
            totals[name] += amount
    return totals


def _is_shared(model: Emulator) -> bool:
    return model.world.scenario.delivery.mode == "shared"


def _ratio(part: float, whole: float) -> float | None:
    return part / whole if whole else None
