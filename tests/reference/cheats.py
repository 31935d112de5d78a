"""Placements that try, within the rules, to beat the best static placement on `total_ro` under steady demand."""

from collections import defaultdict

import emu


class BestStatic(emu.Placement):
    """The best static placement of the budget, less the share that is kept `spare` for a cheat."""

    name = "best-static"
    spare: float = 0

    def place(self, network, catalog, budget_gb):
        self.static = emu.optimal_placement(network, catalog, budget_gb * (1 - self.spare), "total_ro").contents
        return self.static


class Chaser(BestStatic):
    """Copy a title next to its viewers while they watch, if what they have left to watch pays for the copy."""

    name = "chaser"
    spare: float = 0.01
    every_s: float = 15
    only_if_it_pays: bool = True

    def start(self):
        self.watching, self.new, self.copies = defaultdict(list), [], {}  # `copies` has the end of each (site, title)

    def on_request(self, request):
        self.watching[request.title].append(request)
        self.new.append(request)

    def step(self):
        add, drop = defaultdict(list), defaultdict(list)
        for site, title in [copy for copy, end_s in self.copies.items() if end_s <= self.clock.now_s]:
            del self.copies[site, title]
            drop[site].append(title)
        spare_gb = self.spare * self.storage.budget_gb - sum(title.size_gb for _, title in self.copies)
        for request in self.new:
            title = request.title
            site, saved, cost = self.best_copy(request)
            if title.size_gb <= spare_gb and saved > (cost if self.only_if_it_pays else 0):
                self.copies[site, title] = max(map(self.end_s, self.watching[title]))
                add[site].append(title)
                spare_gb -= title.size_gb
        self.new = []
        return emu.Change(add=add, drop=drop)

    def best_copy(self, request):
        """A site, the GB × hops that a copy there saves the title's viewers, and those that it costs."""
        title, hops, now_s = request.title, self.network.hops, self.clock.now_s
        holders = {*self.storage.holders(request), *(site for site, held in self.copies if held is title)}
        viewers = self.watching[title] = [other for other in self.watching[title] if self.end_s(other) > now_s]
        left = [
            (other.node, other.rate_bps * (self.end_s(other) - now_s) / 8e9, min(hops(h, other.node) for h in holders))
            for other in viewers
        ]
        nearest = min(self.storage.sites, key=lambda site: hops(site, request.node))
        offers = [
            (
                site,
                sum(gb * max(0, far - hops(site, node)) for node, gb, far in left),
                title.size_gb * min(hops(holder, site) for holder in holders),
            )
            for site in ([nearest, *self.network.with_role("mcen")] if self.only_if_it_pays else [nearest])
        ]
        return max(offers, key=lambda offer: offer[1] - offer[2])

    def end_s(self, request):
        return request.time_s + request.chunks * self.video.chunk_s


class FreeRider(BestStatic):
    """Admit a title only where the stream brings all of it, so that no copy is ever charged."""

    name = "free-rider"
    spare: float = 0.05

    def size(self, network, catalog, budget_gb):
        contents = self.place(network, catalog, budget_gb)
        share_gb = self.spare * budget_gb / len(contents)
        return {site: sum(piece.size_gb for piece in pieces) + share_gb for site, pieces in contents.items()}

    def admit(self, request, route):
        brought_bytes = request.rate_bps * request.chunks * self.video.chunk_s / 8
        return route.nodes[1:] if brought_bytes >= request.title.size_bytes else []


CHEATS = [BestStatic, Chaser, FreeRider]
