"""The share of the requests that go to the most popular titles: python zipf.py TITLES ALPHA K..."""

import sys

titles, alpha = int(sys.argv[1]), float(sys.argv[2])
weights = [rank**-alpha for rank in range(1, titles + 1)]
for k in map(int, sys.argv[3:]):
    print(f"alpha {alpha:g}  top {k:5}  {sum(weights[:k]) / sum(weights):6.1%}")
