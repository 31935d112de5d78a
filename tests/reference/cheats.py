"""Policies that try, within the rules, to beat the best static placement on `total_ro` under steady demand."""

from collections import OrderedDict, defaultdict
from heapq import heappop, heappush
from typing import NamedTuple

import emu


class BestStatic(emu.Placement):
    """The best static placement of the budget, less the share that is kept `spare` for a cheat."""

    name = "best-static"
    spare: float = 0

    def place(self, network, catalog, budget_gb):
        return emu.optimal_placement(network, catalog, budget_gb * (1 - self.spare), "total_ro").contents


class Use(NamedTuple):
    """A viewer streams a piece from `start_s` to `end_s`."""

    request: emu.Request
    start_s: float
    end_s: float


class Chaser(BestStatic):
    """Copy a piece near the viewers who are about to stream it, if that saves them more than the copy costs.

    It knows more than an operator would: it reads in `request.chunks` when each viewer is going to leave.
    """

    name = "chaser"
    spare: float = 0.1
    every_s: float = 15
    within_s: float = 600  # it keeps a copy only for viewers who will reach the piece this soon
    free_until_s: float = 0  # the end of the warm-up, before which a copy costs nothing

    def start(self):
        self.uses, self.due = defaultdict(list), []
        self.copies, self.spare_gb = defaultdict(set), self.spare * self.storage.budget_gb  # the sites of each piece
        self.hops = {(a, b): self.network.hops(a, b) for a in self.network.nodes for b in self.network.nodes}

    def place(self, network, catalog, budget_gb):
        """Also find the price of room: the GB × hops that a GB of the static placement saves in a second."""
        full, reduced = (
            emu.optimal_placement(network, catalog, gb, "total_ro") for gb in (budget_gb, budget_gb * (1 - self.spare))
        )
        gb_per_s = self.scenario.workload.arrivals_per_s * catalog.expected.bits.sum() / 8e9
        self.price = (reduced.hops - full.hops) * gb_per_s / (self.spare * budget_gb)
        return reduced.contents

    def on_request(self, request):
        start_s, leave_s = request.time_s, request.time_s + request.chunks * self.video.chunk_s
        for piece in self.catalog.pieces_of(request.title):
            if piece.rate_bps in (None, request.rate_bps) and start_s < leave_s:
                self.uses[piece].append(Use(request, start_s, min(start_s + piece.duration_s, leave_s)))
                heappush(self.due, (start_s - 2 * self.every_s, request.number, piece.rank, piece))
                start_s += piece.duration_s

    def step(self):
        add, drop = defaultdict(list), defaultdict(list)
        for piece in [piece for piece in self.copies if not self.uses_left(piece)]:
            for site in self.copies.pop(piece):
                drop[site].append(piece)
                self.spare_gb += piece.size_gb
        while self.due and self.due[0][0] <= self.clock.now_s:
            piece = heappop(self.due)[-1]
            if piece.size_gb <= self.spare_gb and self.uses_left(piece) and (site := self.best_site(piece)):
                self.copies[piece].add(site)
                add[site].append(piece)
                self.spare_gb -= piece.size_gb
        return emu.Change(add=add, drop=drop)

    def best_site(self, piece):
        """Where a copy saves the most GB × hops, its own travel included. None if that is less than its room costs."""
        now_s, hops = self.clock.now_s, self.hops
        holders = [*self.network.with_role("dc"), *self.copies.get(piece, ())]
        holders += [name for name, cache in self.storage.caches.items() if piece in cache.pieces]
        streams = [
            (request.node, request.rate_bps * (end_s - max(start_s, now_s)) / 8e9)
            for request, start_s, end_s in self.uses_left(piece)
        ]
        far = {node: min(hops[holder, node] for holder in holders) for node, _ in streams}
        paid_gb = piece.size_gb if now_s >= self.free_until_s else 0

        def gain(site):
            saved = sum(gb * max(0, far[node] - hops[site, node]) for node, gb in streams)
            return saved - paid_gb * min(hops[holder, site] for holder in holders)

        best = max(self.storage.sites, key=gain)
        held_s = max(use.end_s for use in self.uses_left(piece)) - now_s
        return best if gain(best) > self.price * piece.size_gb * held_s else None

    def uses_left(self, piece):
        now_s = self.clock.now_s
        self.uses[piece] = [use for use in self.uses[piece] if use.end_s > now_s]
        return [use for use in self.uses[piece] if use.start_s < now_s + self.within_s]


class FreeRider(BestStatic):
    """Give each site a small cache, and admit a piece only if the stream brings all of it, so that it costs nothing."""

    name = "free-rider"
    needs = {"eviction": "admitted-only"}
    spare: float = 0.1

    def size(self, network, catalog, budget_gb):
        contents, sites = self.place(network, catalog, budget_gb), self.storage.sites
        self.share_gb = 0.999 * self.spare * budget_gb / len(sites)
        return {site: sum(piece.size_gb for piece in contents.get(site, ())) + self.share_gb for site in sites}

    def admit(self, request, route):
        brought_gb = request.rate_bps * request.chunks * self.video.chunk_s / 8e9
        return route.nodes[1:] if request.piece.size_gb <= min(1.001 * brought_gb, self.share_gb / 2) else []


class AdmittedOnly(emu.Eviction):
    """LRU among the admitted pieces. The static ones stay."""

    name = "admitted-only"

    def start(self):
        self.admitted, self.order = set(), OrderedDict()

    def on_miss(self, title):
        self.admitted.add(title)

    def on_insert(self, title):
        if title in self.admitted:
            self.order[title] = None

    def on_hit(self, title):
        if title in self.order:
            self.order.move_to_end(title)

    def evict(self):
        return self.order.popitem(last=False)[0]


class NearOnly(emu.Routing):
    """Serve no rate above `far_mbps` over more than `hops`. At 0 far viewers are blocked, and else degraded."""

    name = "near-only"
    steady = True
    hops: float = 6
    far_mbps: float = 0

    def route(self, request, holders, rate_bps):
        route = self.network.nearest_with_room(request.node, holders, rate_bps)
        return route if route and (route.hops <= self.hops or rate_bps <= self.far_mbps * 1e6) else None


CHEATS = [BestStatic, Chaser, FreeRider, AdmittedOnly, NearOnly]
