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
    assert outcomes(asleep) == literal.run()
    assert {name: asleep.summary[name] for name in literal.summary()} == pytest.approx(literal.summary(), rel=1e-12)
    assert asleep == case.run(folder, every_chunk=True)
    return literal.reached


if __name__ == "__main__":
    reached, failed = Counter(), []
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(*map(int, sys.argv[1:])):
            try:
                reached += assert_agree(mixed(seed, some_features(seed)), Path(folder))
            except AssertionError:
                failed.append(seed)
    for rule, count in reached.most_common():
        print(f"{count:9,}  {rule}")
    sys.exit(f"They disagree on the seeds {failed}" if failed else 0)
