"""The distribution of the hops, of which `mean_hops` is the mean."""

from collections import Counter

from emu import Observer, Outcome, Policy, hookimpl


class Distance(Observer):
    """How far requests travel: the median, the 95th percentile and the most hops."""

    name = "distance"

    def start(self) -> None:
        self._requests: Counter[float] = Counter()

    def on_end(self, outcome: Outcome) -> None:
        if outcome.chunks:
            self._requests[round(outcome.mean_hops, 3)] += 1  # rounded, so that a long run needs no more memory

    def metrics(self) -> dict[str, float | None]:
        return {"hops_p50": self._percentile(50), "hops_p95": self._percentile(95), "hops_max": self._percentile(100)}

    def _percentile(self, percent: int) -> float | None:
        """The least distance within which this share of the requests stayed."""
        within, total = 0, self._requests.total()
        for hops in sorted(self._requests):
            within += self._requests[hops]
            if 100 * within >= percent * total:
                return hops
        return None


@hookimpl
def emu_policies() -> list[type[Policy]]:
    return [Distance]
