"""The workload of Ayoub et al., Applied Sciences 10(6), 2020, section 6.1."""

from collections.abc import Iterator

from emu import Arrival, Policy, Workload, hookimpl

from .draws import askers, picks, poisson_times


class Poisson(Workload):
    """Poisson arrivals, at nodes in proportion to demand, for titles in proportion to popularity."""

    name = "poisson"

    def arrivals(self) -> Iterator[Arrival]:
        times = poisson_times(self.rng, self.scenario.workload.arrivals_per_s)
        titles = picks(self.rng, self.catalog, self.catalog.popularity)
        return map(Arrival, times, askers(self.rng, self.network.demand), titles)


@hookimpl
def emu_policies() -> list[type[Policy]]:
    return [Poisson]
