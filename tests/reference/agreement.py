"""The engine, the engine with no sleeping, and the literal model agree.

The tests try a few seeds. To try many, run this in tests/: python -m reference.agreement 0 3000
"""

import sys
import tempfile
from collections import Counter
from pathlib import Path

import pytest
from reference.mixed import mixed, some_features

COLUMNS = ["outcome", "first_source", "chunks", "mean_mbps", "ro"]


def outcomes(result):
    rows = result.table("requests").set_index("request")[COLUMNS]
    return rows.astype(object).where(rows.notna(), None).to_dict("index")


def assert_agree(case, folder):
    """Returns how often the case reached each rule."""
    literal, asleep = case.literal(folder), case.run(folder)
    assert outcomes(asleep) == literal.run(), "the requests differ"
    figures = {name: asleep.summary[name] for name in literal.summary()}
    assert figures == pytest.approx(literal.summary(), rel=1e-12), "the charge differs"
    caches = {row["name"]: (round(row["used_gb"] * 10**9), round(row["fill_gb"] * 10**9)) for row in asleep.nodes}
    assert caches == literal.cache_bytes(), "the caches differ"
    assert asleep == case.run(folder, every_chunk=True), "sleeping changes the result"
    return literal.reached


if __name__ == "__main__":
    reached, failed = Counter(), []
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(*map(int, sys.argv[1:])):
            try:
                reached += assert_agree(mixed(seed, some_features(seed)), Path(folder))
            except AssertionError as difference:
                print(f"seed {seed}: {difference}", flush=True)
                failed.append(seed)
    for rule, count in reached.most_common():
        print(f"{count:9,}  {rule}")
    sys.exit(f"They disagree on the seeds {failed}" if failed else 0)
