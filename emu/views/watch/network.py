"""The network panel: drawn whole if it fits, and else grouped by level above its busiest chains."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import replace
from itertools import pairwise

from rich.cells import cell_len, set_cell_size
from rich.text import Text

from emu.scenario.network_schema import ROLES
from emu.views.terminal.console import ROLE_NAMES, ROLE_STYLES, percent, plain
from emu.views.watch.arrangement import Arrangement, Look, arrange, least_pitch, packed
from emu.views.watch.chains import Chain, outline
from emu.views.watch.drawing import Drawing
from emu.views.watch.marks import Marks, fill, stroke_of
from emu.world.network import Network

MOST_UNFOLDED = 24  # nodes; with more, ANs and homes would crowd out the rest
LONGEST_LABEL = 12


class NetworkPanel:
    def __init__(self, network: Network) -> None:
        self._network = network
        self._labels = short_labels(network.nodes)
        folds = (False, True) if len(network.nodes) <= MOST_UNFOLDED else (True,)
        self._outlines = [outline(network, fold=fold) for fold in folds]
        self._arranged: dict[tuple[int, int], Arrangement | None] = {}
        # A link belongs to the level of its lower end.
        self._levels: dict[str, list[tuple[str, str]]] = {role: [] for role in ROLES}
        for a, b in network.graph.edges:
            self._levels[max(network.nodes[a].role, network.nodes[b].role, key=ROLES.index)].append((a, b))

    def draw(self, marks: Marks, width: int, height: int) -> tuple[str, list[Text]]:
        """A title, and at most `height` lines."""
        if (width, height) not in self._arranged:
            self._arranged[width, height] = arrange(self._outlines, self._labels, width, height)
        size = f"{len(self._network.nodes):,} nodes, {len(marks.loads):,} links"
        if arrangement := self._arranged[width, height]:
            folded = "; access links folded" if arrangement.outline.behind else ""
            return size + folded, Drawing(arrangement, self._labels, marks, width).lines()
        levels = self._by_level(marks, width)
        lines = levels + self._busiest(marks, width, height - len(levels))
        return f"{size}; by level, then the busiest parts", lines[:height]

    def _by_level(self, marks: Marks, width: int) -> list[Text]:
        """A line a level: its nodes, caches and hits, and its links side by side."""
        agents = defaultdict(list)
        for agent in marks.model.nodes.values():
            agents[agent.role].append(agent)
        lines = []
        for role in filter(agents.get, ROLES):
            caches = [cache for agent in agents[role] if (cache := agent.cache)]
            line = Text(f"{len(agents[role]):>6,} {ROLE_NAMES[role]:<5}", f"bold {ROLE_STYLES[role]}")
            served, state = sum(agent.served for agent in agents[role]), ""
            if capacity := sum(cache.capacity_bytes for cache in caches):
                used = sum(cache.used_bytes for cache in caches) / capacity
                state = f"{fill(used)} {used:4.0%} {served:>8,} hits"
            elif role == "dc":
                state = f"◆ {served:>13,} served"
            parts = [line, Text(f"{state:<23}", ROLE_STYLES[role])]
            if links := self._levels[role]:
                peak = max(marks.loads[marks.pair(a, b)] for a, b in links)
                parts.append(Text.assemble(("peak ", "dim"), (f"{percent(peak, 0):>4} ", stroke_of(peak)[1])))
                parts.append(Text.assemble(*marks.strip(links, max(1, width - sum(map(len, parts))))))
            lines.append(Text.assemble(*parts))
        return lines

    def _busiest(self, marks: Marks, width: int, height: int) -> list[Text]:
        whole, labels = self._outlines[-1], self._labels
        look, pitch = Look(hits=height >= 12), max(least_pitch(labels), min(14, width // 10))
        most = max(1, (width - pitch + 1) // pitch)
        pieces = [chain[at : at + most + 1] for chain in whole.chains for at in range(0, len(chain) - 1, most)]

        def interest(piece: Chain) -> float:
            hidden = [ends for name in piece[1:] for ends in whole.behind.get(name, ())]
            return marks.interest([*pairwise(piece), *hidden]) // 0.02  # in steps, so that rows seldom change places

        def pack(chains: list[Chain]) -> Arrangement:
            return packed(replace(whole, chains=chains), labels, look, pitch, width)

        ranked = pack(sorted(pieces, key=interest, reverse=True)[: max(0, height) * width // pitch])
        ranked = replace(ranked, places=[place for place in ranked.places if place.y + look.lines <= height])
        shown = {place.chain for place in ranked.places}
        in_order = pack([piece for piece in pieces if piece in shown])
        return Drawing(in_order if in_order.height <= height else ranked, labels, marks, width).lines()


def short_labels(names: Collection[str]) -> dict[str, str]:
    """Names for the map. Long ones lose the words that they all start with, and then their middle."""
    labels = {name: plain(name).plain for name in names}
    long = [label for label in labels.values() if cell_len(label) > LONGEST_LABEL]
    starts = [long[0][: end + 1] for end, sign in enumerate(long[0]) if sign in "_-. /"] if len(long) > 1 else []
    prefix = max((start for start in starts if all(label.startswith(start) for label in long)), key=len, default="")

    def short(label: str) -> str:
        label = label.removeprefix(prefix) or label
        if cell_len(label) <= LONGEST_LABEL:
            return label
        return set_cell_size(label, LONGEST_LABEL - 1 - cell_len(label[-3:])) + "…" + label[-3:]

    return {name: short(label) for name, label in labels.items()}
