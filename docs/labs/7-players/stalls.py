"""Who stalls, by the level that served them, in a folder that `emu run --out` wrote: python stalls.py FOLDER"""

import sys

import emu

result = emu.Result.open(sys.argv[1])
requests, roles = result.table("requests"), result.table("nodes").set_index("name").role

print("source  viewers  stalled  stall s  Mbit/s")
for role, viewers in requests.groupby(requests.first_source.map(roles)):
    stalled, stall_s, mbps = (viewers.stalls > 0).mean(), viewers.stall_s.mean(), viewers.mean_mbps.mean()
    print(f"{role:7} {len(viewers):7} {stalled:8.0%} {stall_s:8.1f} {mbps:7.1f}")
