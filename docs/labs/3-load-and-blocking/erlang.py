"""Erlang B, the share of requests that find every place taken: python erlang.py PLACES ERLANGS..."""

import sys

places = int(sys.argv[1])
for erlangs in map(float, sys.argv[2:]):
    blocking = 1.0
    for place in range(1, places + 1):
        blocking = erlangs * blocking / (place + erlangs * blocking)
    print(f"{places} places  {erlangs:g} erlangs  blocking {blocking:.2%}")
