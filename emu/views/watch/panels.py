"""The panels that are words: the heading, the trace, the failures, the busiest links and the keys."""

from collections.abc import Sequence
from heapq import nlargest
from itertools import islice
from math import inf

from rich.cells import cell_len, set_cell_size
from rich.text import Text

from emu.engine.events import Chunk
from emu.units import MBPS
from emu.views.terminal.console import ROLE_STYLES, bar, percent, plain
from emu.views.terminal.trace import FLAG_STYLES, explanation
from emu.views.watch.cuts import Pair
from emu.views.watch.marks import FAILED, Marks, stroke_of
from emu.views.watch.session import Session
from emu.world.network import Network

LONGEST_TITLE = 20
WIDE = 120  # a window with this many columns gets more detail
GAP = 2  # between panels that stand side by side


def titled(title: str, detail: str, width: int) -> Text:
    line = Text.assemble(plain(title, "bold"), plain(f" {detail}" if detail else ""), " ")
    line.append("─" * (width - line.cell_len), "dim")
    return line


def side_by_side(columns: Sequence[list[Text]], widths: Sequence[int], height: int) -> list[Text]:
    lines = []
    for y in range(height):
        cells = [column[y] if y < len(column) else Text() for column in columns]
        for cell, width in zip(cells, widths, strict=True):
            cell.truncate(width, overflow="ellipsis", pad=True)
        lines.append(Text(" " * GAP).join(cells))
    return lines


def heading(session: Session, reached: float | None, width: int) -> Text:
    """`reached` is the speed that the machine manages, if that is less than was asked for."""
    model, scenario = session.model, session.model.world.scenario
    speed = "top speed" if session.speed == inf else f"×{session.speed:g}"
    if not model.running:
        state = "■ ended"
    elif session.playing:
        state = f"▶ {speed}" + (f" (×{reached:,.{int(reached < 10)}f} reached)" if reached else "")
    else:
        state = "» searching" if session.feed.seeking else "» running" if session.busy else f"‖ paused, {speed}"
    requests = f"request {model.arrived:,} of {model.world.request_count:,}  " if width >= 110 else ""
    right = Text.assemble(
        f"  {requests}{len(model.viewers):,} watching  ", (f"{model.clock.now_s:,.1f} s ", "bold"), " ",
        (f" {state} ", "bold reverse green" if session.playing and model.running else "bold reverse yellow"),
    )  # fmt: skip
    policies = " · ".join(choice.policy for choice in (scenario.placement, scenario.routing, scenario.adaptation))
    left = Text.assemble((" emu ", "bold reverse"), " ", plain(scenario.name, "bold"), plain(f"  {policies}", "dim"))
    left.truncate(max(1, width - right.cell_len), overflow="ellipsis", pad=True)
    return left + right


def trace_panel(session: Session, width: int, height: int) -> list[Text]:
    """The latest chunks, newest last. Reasons go with those of a followed viewer, and with the one that was found."""
    feed, lines = session.feed, list[Text]()
    latest = list(islice(reversed(feed.chunks), max(0, height - 1)))
    for chunk, start in zip(latest, _line_starts(latest, wide=width >= 100), strict=True):
        reasons = explanation(chunk) if feed.followed is not None or chunk is feed.found else []
        entry = [_chunk_line(start, chunk, session.model.network, width), *_reason_lines(reasons, height - 2)]
        lines = [*entry, *lines][-(height - 1) :]
        if len(lines) == height - 1:
            break
    if feed.followed is None:
        return [titled("Chunks", feed.scope, width), *lines]
    return [titled(f"Following #{feed.followed}", _viewer_state(session, feed.followed), width), *lines]


def failure_lines(session: Session, count: int) -> list[Text]:
    """The latest faults and repairs, newest last."""
    lines = []
    for time_s, fault, began in session.model.faults.history[-count:]:
        victim = link_name(fault.link) if fault.link else f"node {fault.node}" if fault.node else f"cache {fault.cache}"
        sign, what = (("✕", FAILED), "failed") if began else (("✓", "bold green"), "repaired")
        lines.append(Text.assemble(sign, (f" {time_s:,.1f} s ", "dim"), plain(f"{victim} {what}")))
    if session.cuts.pending and session.model.running:
        lines.append(Text("… cuts and repairs act from the next chunk period", "yellow"))
    return lines[-count:]


def busiest_lines(marks: Marks, width: int, count: int) -> list[Text]:
    pairs = nlargest(count, filter(marks.loads.get, marks.loads), key=marks.loads.__getitem__)
    names, lines = [plain(link_name(pair)) for pair in pairs], []
    meter = 8 if all(name.cell_len <= width - 14 for name in names) else 0  # long names get its room
    for pair, name in zip(pairs, names, strict=True):
        load = marks.loads[pair]
        name.truncate(max(1, width - 6 - meter), overflow="ellipsis", pad=True)
        lines.append(Text.assemble(name, (f" {percent(load, 0):>4} {bar(load, meter)}", stroke_of(load)[1])))
    return lines


def keys_line(keys: dict[str, str], width: int) -> Text:
    parts = [Text.assemble((key, "bold reverse"), f" {meaning}") for key, meaning in keys.items()]
    if width >= WIDE:
        parts = [Text.assemble((f" {key} ", "bold reverse"), f" {meaning}") for key, meaning in keys.items()]
    return Text("  ").join(parts)


def link_name(pair: Pair) -> str:
    return " – ".join(pair)


def _line_starts(chunks: list[Chunk], *, wide: bool) -> list[Text]:
    """Time, request, title and chunk, in columns just wide enough for those on show."""
    rows = [
        (f"{c.time_s:.3f}", f"#{c.request.number}", plain(c.request.title.name).plain, f"{c.number}/{c.request.chunks}")
        for c in chunks
    ]
    widths = [min(LONGEST_TITLE, max(map(cell_len, column))) for column in zip(*rows, strict=True)]
    return [
        Text.assemble(
            (f"{time:>{widths[0]}} s ", "dim"),
            (f"{number:<{widths[1]}} ", "bold"),
            f"title {set_cell_size(title, widths[2])} {'chunk ' * wide}{count:>{widths[3]}} ",
        )
        for time, number, title, count in rows
    ]


def _chunk_line(line: Text, chunk: Chunk, network: Network, width: int) -> Text:
    """As in `emu trace`, but in a fixed width: a long route loses its middle, so that the flags stay in sight."""
    request, route = chunk.request, chunk.route
    tail = Text.assemble(*((f" {flag}", FLAG_STYLES[flag]) for flag in chunk.flags))
    if chunk.download is not None:
        tail = Text.assemble((f" buffer {chunk.download.buffer_s:.1f} s", "dim"), tail)
    if route is None:
        way = plain(f"no route to {request.node}")
    else:
        line.append(f"{chunk.rate_bps / MBPS:>2.3g} Mbit/s ")
        source = plain(route.source, f"bold {ROLE_STYLES[network.nodes[route.source].role]}")
        onward, room = list(route.nodes[1:]), width - line.cell_len - tail.cell_len
        for kept in range(len(onward), -1, -1):
            names = onward if kept >= len(onward) - 1 else [*onward[:kept], "…", onward[-1]]
            way = Text.assemble(source, plain("".join(f" → {name}" for name in names) or " (its own cache)"))
            if way.cell_len <= room:
                break
    way.truncate(max(1, width - line.cell_len - tail.cell_len), overflow="ellipsis")
    return Text.assemble(line, way, tail)


def _reason_lines(reasons: list[str], most: int) -> list[Text]:
    """The last reason is the verdict, and is never the one left out."""
    if len(reasons) > most:
        kept = max(0, most - 2)
        reasons = [*reasons[:kept], f"… {len(reasons) - kept - 1} more", reasons[-1]][-most:] if most > 0 else []
    return [Text.assemble(("    · ", "dim"), plain(reason)) for reason in reasons]


def _viewer_state(session: Session, number: int) -> str:
    viewer = session.model.viewers.get(number)
    if viewer is None:
        return "has not arrived yet" if number > session.model.arrived else "has left"
    buffer = f", buffer {viewer.buffer_s:.1f} s" if session.feed.shared else ""
    return f"title {viewer.request.title.name} at {viewer.request.node}{buffer}"
