"""Inside the engine everything is an integer: µs, bit/s, bytes and millionths of a hop. These are the factors."""

SECOND = 1_000_000
MILLISECOND = 1_000
MBPS = 1_000_000
GBPS = 1_000_000_000
GB = 1_000_000_000
HOP = 1_000_000
