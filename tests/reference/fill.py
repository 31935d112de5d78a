"""What both kinds of fill share in the literal model: who holds what, and the charge."""

from collections import Counter
from math import inf


class Fill:
    def __init__(self, case, network, pieces, caches, rank):
        self.network, self.pieces, self.caches, self.rank = network, pieces, caches, rank
        self.dcs = {node["name"] for node in case["network"]["nodes"] if node["role"] == "dc"}
        self.counting = False  # the warm-up is over
        self.byte_hops, self.written_bytes = 0, Counter()
        self.reached = network.reached

    def holders(self, piece, number=inf):
        """Who can serve this request. A copy admitted for a request serves only later ones."""
        names = {name for name, cache in self.caches.items() if cache.held.get(piece, number) < number}
        return {name for name in names | self.dcs if self.network.cache_works(name)}

    def can_receive(self, name, holders):
        if not self.network.cache_works(name):
            self.reached["a failed cache takes no copy"] += 1
            return False
        if not self.network.nearest(name, holders):
            self.reached["an unreachable cache takes no copy"] += 1
            return False
        return True

    def write(self, cache, piece, viewing=None):
        """The copy is whole. It was admitted for `viewing`, or else placed by a step."""
        cache.held[piece] = viewing.number if viewing else 0
        assert cache.free_bytes >= 0
        if self.counts(viewing):
            self.written_bytes[cache.name] += self.pieces.size_bytes[piece]

    def charge(self, size_bytes, path, viewing=None):
        if self.counts(viewing):
            self.byte_hops += size_bytes * self.network.hops(path)
        else:
            self.reached["a copy of the warm-up is free"] += 1

    def counts(self, viewing):
        return viewing.counted if viewing else self.counting
