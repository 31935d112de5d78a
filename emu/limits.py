"""Sizes beyond which input is refused at once. They lie well above real use, and catch a slip of units or zeros."""

NODES = 50_000
LINKS = 500_000
TITLES = 10_000_000
REQUESTS = 10_000_000_000
CHUNKS_PER_TITLE = 1_000_000
RATES = 100
RUNS = 100_000
LINE_CHARACTERS = 1_000_000
NESTING = 32
TIMELINE_ROWS = 1_000_000
SECONDS = 1e10
GIGABYTES = 1e12
TITLE_GB = 100_000
GBPS = 1e9
HOPS = 1e6
