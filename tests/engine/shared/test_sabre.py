"""One player against Sabre (Spiteri, Sitaraman and Sparacio, MMSys 2018): the rate of every chunk, and the stalls.

`expected.json` has what Sabre gives with its abandonment and its insufficient-buffer rule off. The videos and the
bandwidth files in tests/reference/sabre/ are synthetic and our own. Sabre's own files are outside data.
"""

import json
from pathlib import Path

import pytest
from reference.cases import line

import emu

SYNTHETIC = Path(__file__).parents[2] / "reference" / "sabre"


def runs(folder):
    return json.loads((folder / "expected.json").read_text())


def assert_plays_as_expected(expected, folder, tmp_path):
    (tmp_path / "log.csv").write_text("time_s,node,title\n0,an,1\n")
    overrides = {
        "network.links.1.trace": folder / expected["trace"],
        "workload.file": tmp_path / "log.csv",
        "adaptation.policy": expected["adaptation"],
        "player.buffer_s": expected["buffer_s"],
    }
    model = emu.Emulator(line("an", delivery={"mode": "shared"}, video={"file": folder / expected["video"]}), overrides)
    chunks = []
    model.follow(emu.Tap(chunks.append))
    model.advance()
    summary = emu.Result.of(model).summary
    ladder = json.loads((folder / expected["video"]).read_text())["bitrates_kbps"]
    assert [ladder.index(chunk.rate_bps / 1000) for chunk in chunks] == expected["rate_indexes"]
    assert summary["stall_s"] == pytest.approx(expected["stall_s"], abs=1e-3)
    assert summary["stalls"] == expected["stalls"]


@pytest.mark.parametrize("run", range(4))
def test_on_synthetic_files(run, tmp_path):
    assert_plays_as_expected(runs(SYNTHETIC)[run], SYNTHETIC, tmp_path)


@pytest.mark.parametrize("run", range(6))
def test_on_sabres_own_files(run, reference, tmp_path):
    own = [expected for expected in runs(reference / "players") if expected not in runs(SYNTHETIC)]
    assert_plays_as_expected(own[run], reference / "players", tmp_path)
