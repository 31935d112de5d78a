"""Titles with a life span, so that requests have temporal locality (Traverso et al., arXiv:1305.7114, 2013)."""

from collections.abc import Iterator

import numpy as np

from emu import Arrival, Policy, hookimpl

from .reshaped import Period, Reshaped, Share


class Releases(Reshaped):
    """A share of the requests goes to new releases, which rise and fade."""

    name = "releases"
    new_share: Share = 0.5
    release_every_s: Period = 600
    rise_s: Period = 3600  # a release peaks at about this age, and has had 96% of its requests at five times that

    def reshape(self, arrivals: Iterator[Arrival], rng: np.random.Generator) -> Iterator[Arrival]:
        # Releases come in turn from the less popular half of the catalog, where no static placement expects them.
        pool = max(1, len(self.catalog) // 2)
        for arrival in arrivals:
            if rng.random() < self.new_share:
                age_s = rng.gamma(2, self.rise_s)
                release = int((arrival.time_s - age_s) // self.release_every_s)  # below 0: from before the run
                yield arrival.replace(title=self.catalog[-1 - release % pool])
            else:
                yield arrival


@hookimpl
def emu_policies() -> list[type[Policy]]:
    return [Releases]
