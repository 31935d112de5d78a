"""Who lost requests, and when, in a folder that `emu run --out` wrote: python who.py FOLDER"""

import sys

import emu

result = emu.Result.open(sys.argv[1])
requests = result.table("requests")
amen = (requests.node.str.removeprefix("an").astype(int) - 1) // 3 + 1  # three ANs on each AMEN, and eight on a ring
place = [f"amen{number}" if number <= 8 else "others" for number in amen]

print("viewers  requests  blocked  dropped   lost")
for name, outcomes in requests.outcome.groupby(place):
    blocked, dropped = (outcomes == "blocked").sum(), (outcomes == "dropped").sum()
    print(f"{name:8} {len(outcomes):8} {blocked:8} {dropped:8} {(blocked + dropped) / len(outcomes):6.1%}")

print("\n  from s  blocked  dropped  degraded chunks")
for row in result.timeline:
    print(f"{row['time_s']:8.0f} {row['blocked']:8} {row['dropped']:8} {row['degraded_chunk_share'] or 0:9.1%}")
