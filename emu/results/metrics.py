"""From the engine's counters to the figures that people read."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from itertools import pairwise
from math import isfinite
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any

from emu.policy.blame import RuleBroken, blaming
from emu.policy.families import Observer
from emu.policy.readings import Outcome, Playback
from emu.scenario.network_schema import ROLES
from emu.units import GB, GBPS, HOP, MBPS, SECOND

if TYPE_CHECKING:
    from emu.engine.model import Emulator

Row = dict[str, Any]

REQUEST_COLUMNS = (
    "request", "time_s", "node", "title", "requested_mbps", "outcome", "first_source", "chunks", "mean_mbps", "ro",
)  # fmt: skip
# The summary's figures that come from no observer.
OWN_FIGURES = (
    "requests", "completed", "blocked", "dropped", "blocking_probability", "chunks", "ro_per_request", "mean_hops",
    "mean_mbps", "degraded_chunk_share", "served_share", "hits", "hit_ratio", "byte_hit_ratio", "storage_used_gb",
    "fill_gb", *Playback._fields, "stalled_share", "jain_fairness",
)  # fmt: skip


def summary(model: Emulator) -> Row:
    """The figures of the run so far. A mean over nothing is None."""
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
        "fill_gb": sum(traffic.filled_bytes.values()) / GB,
    }
    if _is_shared(model):
        figures |= {name: _ratio(getattr(sums, name), sums.count) for name in Playback._fields}
        figures["stalled_share"] = _ratio(sums.stalled, sums.count)
        figures["jain_fairness"] = _ratio(sums.mbps**2, sums.count * sums.mbps_squared)
    for observer in model.observers:
        figures |= _observed(observer, figures)
    return figures


def conditions(model: Emulator) -> Row:
    """What a comparison has to know of a run, to tell whether it is a fair one."""
    return {"request_digest": f"{model.request_digest % 2**64:016x}"}


def node_rows(model: Emulator) -> list[Row]:
    traffic, served_gb = model.traffic, model.traffic.served_gb()
    rows = []
    for name, agent in model.nodes.items():
        cache = agent.cache
        rows.append({
            "name": name,
            "role": agent.role,
            "requests": traffic.asked.get(name, 0),
            "lost": traffic.lost.get(name, 0),
            "served": agent.served,
            "served_gb": served_gb[name],
            "cache_gb": cache.capacity_bytes / GB if cache else 0.0,
            "used_gb": cache.used_bytes / GB if cache else 0.0,
            "titles": len(cache.titles) if cache else 0,
            "fill_gb": traffic.filled_bytes.get(name, 0) / GB,
        })  # fmt: skip
    return rows


def link_rows(model: Emulator) -> list[Row]:
    """A row for each direction: video flows from `a` to `b`."""
    carried_gb, span_s = model.traffic.carried_gb(), (model.clock.now_us - model.traffic.start_us) / SECOND
    rows = []
    for link in model.network.links.values():
        capacity_bps = model.delivery.mean_capacity_bps(link)
        rows.append({
            "a": link.a,
            "b": link.b,
            "gbps": capacity_bps / GBPS,
            "hops": link.hops,
            "carried_gb": carried_gb[link],
            "mean_load": _ratio(carried_gb[link] * GB * 8, capacity_bps * span_s) or 0.0,
            "peak_load": model.delivery.peak_load(link),
        })  # fmt: skip
    return rows


def timeline_rows(model: Emulator) -> list[Row]:
    """What happened from each `time_s` up to its `end_s`. RO and the rate are means over that interval's chunks."""
    rows = []
    for start, end in pairwise(model.timeline.samples()):
        requests, blocked, dropped = (
            end.requests - start.requests,
            end.blocked - start.blocked,
            end.dropped - start.dropped,
        )
        chunks, degraded, rate, occupation = (
            after - before for before, after in zip(start.chunks, end.chunks, strict=True)
        )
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
        })  # fmt: skip
        if _is_shared(model):
            rows[-1]["stall_s"] = (end.stall_us - start.stall_us) / SECOND
    return rows


def quality_rows(model: Emulator) -> list[Row]:
    """The chunks delivered at each rate of the ladder."""
    chunks = dict.fromkeys(model.video.ladder_bps, 0)
    for (rate_bps, _, _), count in model.traffic.chunks_by_grade().items():
        chunks[rate_bps] += count
    return [{"mbps": rate_bps / MBPS, "chunks": count} for rate_bps, count in chunks.items()]


def request_columns(model: Emulator) -> tuple[str, ...]:
    return REQUEST_COLUMNS + Playback._fields * _is_shared(model)


def request_row(outcome: Outcome, name: Callable[[str], str] = str) -> tuple[Any, ...]:
    """The values of `request_columns`, with names as `name` writes them. A request that got no chunk has no means."""
    request, means = outcome.request, (outcome.mean_mbps, outcome.ro, *(outcome.playback or ()))
    asked = request.number, request.time_s, name(request.node), name(request.title.name), request.rate_bps / MBPS
    known = means if outcome.chunks else (None,) * len(means)
    return *asked, outcome.outcome, outcome.first_source and name(outcome.first_source), outcome.chunks, *known


def _observed(observer: Observer, taken: Row) -> Row:
    with blaming():
        metrics: object = observer.metrics()
        if not isinstance(metrics, Mapping):
            raise RuleBroken(observer, f"metrics() should return a dict from names to numbers, not {metrics!r}")
        figures: Row = {}
        for name, value in metrics.items():
            if not isinstance(name, str) or name in (*taken, *OWN_FIGURES, "seed"):
                raise RuleBroken(observer, f"a metric needs a name that the summary does not have, unlike {name!r}")
            if value is not None and not isinstance(value, Real):
                raise RuleBroken(observer, f"the metric {name!r} should be a number or None, not {value!r}")
            if value is None or not isfinite(value):
                figures[name] = None
            else:
                figures[name] = int(value) if isinstance(value, Integral) else float(value)
        return figures


def _is_shared(model: Emulator) -> bool:
    return model.world.scenario.delivery.mode == "shared"


def _ratio(part: float, whole: float) -> float | None:
    return part / whole if whole else None
