"""The CPU seconds that the engine and the literal model take over the first requests of paper-1, without start-up."""

import json
import sys
import time
from pathlib import Path

import emu

sys.path.insert(0, str(Path(__file__).parents[1]))
from reference.literal import Literal

SLICE = {"workload.requests": 5}


def seconds(work):
    began = time.process_time()
    work()
    return time.process_time() - began


asleep, awake = emu.Emulator("paper-1", SLICE), emu.Emulator("paper-1", SLICE, every_chunk=True)
network, caches = asleep.network, asleep.storage.caches
case = {
    "network": {
        "nodes": [{"name": name, "role": node.role} for name, node in network.nodes.items()],
        "links": [{"a": a, "b": b, **figures} for a, b, figures in network.graph.edges(data=True)],
    },
    "video": {"ladder_mbps": [3, 6, 12], "chunk_s": 1.5},
    "placement": {"policy": "fixed", "titles": {name: [t.name for t in c.titles] for name, c in caches.items()}},
    "adaptation": {"policy": "requested-or-lowest"},
}
log = [(r.time_s, r.node, r.title.name, r.rate_bps / emu.MBPS, r.title.duration_s) for r in asleep.world.requests()]
titles = {request.title.name: (8, request.title.duration_s) for request in asleep.world.requests()}
case["placement"]["titles"] = {
    name: [t for t in held if t in titles] for name, held in case["placement"]["titles"].items()
}
literal = Literal(case, log, titles)
taken = {"literal": seconds(literal.run), "asleep": seconds(asleep.advance), "every chunk": seconds(awake.advance)}
assert sum(row["chunks"] for row in literal.rows.values()) == asleep.traffic.chunks == awake.traffic.chunks
print(json.dumps(taken))
