"""What a title costs, by where its copies are: python spacing.py"""

import emu

network = emu.World("contest.toml").network
amens = network.with_role("amen")  # in order, ring after ring
choices = {
    "dc": [],
    "mcen": ["mcen"],
    "every-eighth": amens[3::8],
    "every-fourth": amens[::4],
    "every-second": amens[::2],
    "every-amen": amens,
}
for name, holders in choices.items():
    hops = network.hops_from(["dc", *holders]).mean()  # every AN has the same demand
    print(f"{name:13} {len(holders):2} copies  {hops:.3f} hops")
