"""Blocking by node. A low mean can hide a few nodes that lose most of their requests."""

from collections import Counter

from emu import Observer, Outcome, Policy, hookimpl


class Losses(Observer):
    """How many nodes lose requests, and the blocking probability at the worst of them."""

    name = "losses"

    def start(self) -> None:
        self._ended: Counter[str] = Counter()
        self._lost: Counter[str] = Counter()

    def on_end(self, outcome: Outcome) -> None:
        self._ended[outcome.request.node] += 1
        if outcome.outcome != "completed":
            self._lost[outcome.request.node] += 1

    def metrics(self) -> dict[str, float | None]:
        worst = max((self._lost[node] / count for node, count in self._ended.items()), default=None)
        return {"nodes_with_losses": len(self._lost), "worst_node_blocking": worst}


@hookimpl
def emu_policies() -> list[type[Policy]]:
    return [Losses]
