"""The analytical model of Ayoub et al., Applied Sciences 10(6), 2020, section 4.2."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from emu.planning.distances import Floats, Ints
from emu.planning.top_k import least
from emu.units import GB
from emu.world.catalog import Catalog


class Inapplicable(Exception):
    """The paper's formula has no answer here. The message says why."""


class Deployment(NamedTuple):
    """One k, with the size of each AMEN's cache and each MCEN's, and the expected hops of a request."""

    k: int
    amen_gb: float
    mcen_gb: float
    hops: float
    served_share: dict[str, float]


@dataclass(frozen=True)
class Levels:
    """The network as the paper's model sees it: `amens` caches, `mcens` caches and the DC, each at one distance."""

    catalog: Catalog
    budget_gb: float
    amens: int
    h_access: float
    h_metro: float
    h_server: float
    mcens: int = 1

    @property
    def max_k(self) -> int:
        return int(self._end(0, np.rint(self.budget_gb * GB) / self.amens)) if self.amens else 0

    def hops(self) -> Floats:
        """Equation 4 for each k from 0 to `max_k`. A cache that is farther than the DC is not used."""
        near, middle = np.minimum([self.h_access, self.h_metro], self.h_server)
        _, amen, mcen = self._split(np.arange(self.max_k + 1))
        return np.asarray(near * amen + middle * mcen + self.h_server * (1 - amen - mcen))

    def at(self, k: int) -> Deployment:
        ends, *shares_asked = self._split(np.array([k]))
        end, (amen, mcen) = int(ends[0]), (float(share[0]) for share in shares_asked)
        amen, mcen = amen * (self.h_access <= self.h_server), mcen * (self.h_metro <= self.h_server)
        amen_bytes, both_bytes = self.catalog.cumulative_bytes[[k, end]].tolist()
        shares = {"amen": amen, "mcen": mcen, "dc": max(0.0, 1 - amen - mcen)}
        return Deployment(k, amen_bytes / GB, (both_bytes - amen_bytes) / GB, float(self.hops()[k]), shares)

    def best(self) -> Deployment:
        """The k with the least hops; of equals, the smallest."""
        return self.at(least(self.hops()))

    def k_model(self, alpha: float, *, corrected: bool = False) -> float:
        """Equation 9 for α = 1, and else the root of Equation 10. Raises Inapplicable where they have no meaning.

        Equation 10 is printed with (n − 2) where Equation 8 has (n − 1). `corrected` takes the latter.
        """
        n, slots = self.amens, self.budget_gb / self.catalog.size_gb * len(self.catalog)  # T / S_a
        gain, loss = self.h_metro - self.h_access, self.h_server - self.h_metro
        for broken, reason in (
            (self.mcens != 1, f"it is for one MCEN with a cache, and here there are {self.mcens}"),
            (n <= 2, f"it is for three AMEN caches or more, and here there are {n}"),
            (alpha == 0, "at α = 0 no title is more popular than another"),
            (loss <= 0, "the MCEN is no nearer than the DC"),
            (gain <= 0, "the AMEN caches are no nearer than the MCEN"),
            (slots <= n - 2, "the budget does not buy a title for each AMEN cache"),
        ):
            if broken:
                raise Inapplicable(reason)
        if alpha == 1:
            k = (gain * slots - gain * (n - 2) - loss * (n - 1)) / ((n - 1) * (self.h_server - self.h_access))
        else:
            k = _newton(gain, loss * (n - 1 if corrected else n - 2), slots, n, alpha)
        if k < 0:
            raise Inapplicable("its k is below zero")
        if n * k > slots:
            raise Inapplicable("its k leaves the MCEN a share below zero")
        if slots - (n - 1) * k > len(self.catalog) or k > len(self.catalog):
            raise Inapplicable("the MCEN's share runs past the end of the catalog")
        return k

    def _split(self, ks: Ints) -> tuple[Ints, Floats, Floats]:
        """For each k: the MCEN's last rank, and the shares of requests for the AMENs' titles and for the MCEN's."""
        asked = np.append(0, np.cumsum(self.catalog.popularity))
        left = np.rint(self.budget_gb * GB) - float(self.amens) * self.catalog.cumulative_bytes[ks]
        ends = self._end(ks, np.maximum(left, 0) / self.mcens) if self.mcens else ks
        return ends, asked[ks], asked[ends] - asked[ks]

    def _end(self, start: Ints | int, room_bytes: Floats | float) -> Ints:
        cumulative = self.catalog.cumulative_bytes
        return np.asarray(np.searchsorted(cumulative, cumulative[start] + np.floor(room_bytes), side="right") - 1)


def _newton(gain: float, loss: float, slots: float, n: int, alpha: float) -> float:
    """The root of f(k) = gain / (k + 1)^α − loss / p^α, where p = slots − (n − 1) k − (n − 2).

    Between its two poles f falls from +∞ to −∞. A step that would leave the bracket gives way to a bisection.
    """
    low, high = -1.0, (slots - (n - 2)) / (n - 1)
    k = (low + high) / 2
    for _ in range(2000):
        p = slots - (n - 1) * k - (n - 2)
        if high - low < 1e-12 * (1 + abs(k)) or p <= 0:
            break
        # Both terms are multiplied by one factor, which keeps their powers finite and cancels in the step.
        first, second = gain * (min(k + 1, p) / (k + 1)) ** alpha, loss * (min(k + 1, p) / p) ** alpha
        slope = -alpha * (first / (k + 1) + second * (n - 1) / p)  # Equation 11 lacks an α, and has a wrong sign in p
        low, high = (k, high) if first > second else (low, k)
        step = (first - second) / slope
        if abs(step) < 1e-13 * (1 + abs(k)):
            break
        k = k - step if low < k - step < high else (low + high) / 2
    return k
