"""Playing back what really happened."""

from collections import Counter
from collections.abc import Iterator
from functools import cache, cached_property
from itertools import islice, takewhile
from pathlib import Path
from typing import Any

from emu import MBPS, SECOND, Arrival, Census, InputError, Log, Policy, Workload, hookimpl, limits

from .draws import askers


class LogFile(Workload):
    """The requests of a log file: time_s, node, title, and perhaps mbps and duration_s."""

    name = "log"
    file: Path | None = None
    columns: dict[str, str] = {}
    sheet: str | None = None
    encoding: str | None = None

    @cached_property
    def _log(self) -> Log:
        if self.file is None:
            raise InputError('workload.file is missing; the `log` workload needs one, as in file = "log.csv"')
        return Log(self.file, columns=self.columns, sheet=self.sheet, encoding=self.encoding)

    def census(self) -> Census:
        log = self._log
        warmup = self._warmup_census() if self.scenario.catalog.learn_from == "warmup" else None
        return Census(log.titles, log.nodes, log.rates, log.sizes_gb, log.last_s - log.first_s, warmup)

    def _warmup_census(self) -> Census:
        table = self.scenario.workload
        if table.warmup_s is None:
            rows: Iterator[Any] = islice(self._log, table.warmup)
        else:
            end_us = round(table.warmup_s * SECOND)
            rows = takewhile(lambda row: int(row.time_s * SECOND + 0.5) < end_us, self._log)
        titles, nodes, rates, last_s = Counter[str](), Counter[str](), Counter[float](), 0.0
        for last_s, node, title, mbps, _ in rows:  # noqa: B007
            titles[title] += 1
            if node:
                nodes[node] += 1
            if mbps:
                rates[mbps] += 1
        if not titles:
            raise InputError(
                'catalog.learn_from = "warmup": the warm-up has no request to learn from; '
                "set workload.warmup to a number of requests, or workload.warmup_s to a time after the first request"
            )
        return Census(titles, nodes, rates, span_s=last_s - self._log.first_s)

    def start(self) -> None:
        log = self._log
        self._check()
        for note in log.notes:
            self.note(note)
        if not log.nodes:
            self.note(f"{log.name} names no nodes, so its requests are spread over the network by demand.")
        if off := sum(count for mbps, count in log.rates.items() if round(mbps * MBPS) not in self.video.ladder_bps):
            self.note(
                f"{log.name}: {off:,} of its rates are off the ladder; each plays at the next lower rate, if any."
            )
        if (requests := self.scenario.workload.requests or log.rows) < log.rows:
            self.note(f"{log.name}: only the first {requests:,} of {log.rows:,} rows play, as workload.requests says.")

    def arrivals(self) -> Iterator[Arrival]:
        anywhere, title, rung = askers(self.rng, self.network.demand), cache(self.catalog.title), self._rung
        for time_s, node, name, mbps, duration_s in self._log:
            yield Arrival(time_s, node or next(anywhere), title(name), mbps and rung(mbps), duration_s)

    def _rung(self, mbps: float) -> float:
        ladder, asked = self.video.ladder_bps, round(mbps * MBPS)
        return (asked if asked in ladder else max((rate for rate in ladder if rate < asked), default=ladder[0])) / MBPS

    def _check(self) -> None:
        """Find the rows that would stop the run before it starts."""
        log = self._log
        for name in log.nodes:
            try:
                self.network.node(name)
            except ValueError as mistake:
                raise InputError(f"{self.file}, row {log.row_of_node(name)}: {mistake}") from None
        if (log.longest_s or 0) / self.video.chunk_s > limits.CHUNKS_PER_TITLE:
            raise InputError(
                f"{self.file}: a duration of {log.longest_s:g} s is beyond the limit of "
                f"{limits.CHUNKS_PER_TITLE:,} chunks"
            )


@hookimpl
def emu_policies() -> list[type[Policy]]:
    return [LogFile]
