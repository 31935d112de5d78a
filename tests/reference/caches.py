"""The literal model's caches. Each evicts the piece that it least recently used."""

from collections import OrderedDict


class Cache:
    def __init__(self, name, pieces, least_bytes):
        self.name, self.pieces = name, pieces
        self.least_bytes = self.capacity_bytes = least_bytes  # its cache_gb, or its share of the budget
        self.exists = least_bytes > 0  # a site has no cache until it is first given room
        self.held = OrderedDict()  # each piece, with the request that it was admitted for or 0; the next victim first

    @property
    def free_bytes(self):
        return self.capacity_bytes - self.pieces.total_bytes(self.held)

    def resize_for(self, wanted):
        self.capacity_bytes = max(self.least_bytes, self.pieces.total_bytes(wanted))
        self.exists |= self.capacity_bytes > 0

    def can_admit(self, piece):
        return piece not in self.held and self.pieces.size_bytes[piece] <= self.capacity_bytes

    def evict_until_free(self, size_bytes):
        while self.free_bytes < size_bytes:
            self.held.popitem(last=False)

    def hit(self, piece):
        self.held.move_to_end(piece)
