"""The columns of nodes and of links. Tables and graphs share them, so both take the same headings and units."""

from dataclasses import replace

from emu.readers.formats.columns import Column
from emu.readers.formats.numerals import BITS_PER_S, BYTES, METRES, SECONDS
from emu.readers.link_speeds import gbps_in_cell

SPEED = Column(
    "gbps",
    "capacity bandwidth speed bw rate link_capacity",
    unit="gbps",
    units=BITS_PER_S,
    likely_units=((1e6, "bps"), (1000, "mbps"), (0, "gbps")),
    from_words=gbps_in_cell,
)
NAME = Column("name", "node label node_name site node_id site_id id", required=True)
NODE_COLUMNS = (
    Column("role", "node_role type node_type kind tier layer"),
    Column("demand", unit="", units={"%": 0.01}),
    Column("cache_gb", "cache cache_size", unit="gb", units=BYTES, likely_units=((1e7, "bytes"), (0, "gb"))),
    replace(SPEED, name="serve_gbps", aliases="serve_capacity serving_capacity"),
)
ENDS = (
    Column("a", "source from src source_node from_node source_id origin node1 node_1 a_end u", required=True),
    Column(
        "b", "target to dst target_node to_node target_id destination dest node2 node_2 b_end z_end v", required=True
    ),
)
LINK_COLUMNS = (
    SPEED,
    replace(SPEED, name="reverse_gbps", aliases="reverse_capacity reverse_bandwidth reverse_speed"),
    Column("hops", unit=""),
    Column("km", "distance dist length", unit="km", units=METRES),
    Column("delay_ms", "delay latency", unit="ms", units=SECONDS),
    Column("trace"),
)
