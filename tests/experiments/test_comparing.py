import json
import re
from pathlib import Path

import pytest

import emu
from emu.experiments.ranking import RO

# Every request is for the one title at 3 Mbit/s. It comes over 1 hop from the AMEN, or over 4 from the DC.
LINE = """
[network]
nodes = [{ name = "dc", role = "dc" }, { name = "e", role = "amen" }, { name = "a", role = "an" }]
links = [{ a = "dc", b = "e", hops = 3 }, { a = "e", b = "a" }]
[catalog]
titles = 1
[video]
ladder_mbps = [3]
[workload]
requests = 10
"""


def test_json_table_and_plot(cli, jobs_run):
    Path("line.toml").write_text(LINE)
    command = "compare", "line.toml", "none", "fixed:titles={e=[1]}", "top-k:k=0", "--seeds", 2
    found = json.loads(cli(*command, "--json").stdout)
    best = found["standings"][0]
    assert (found["winner"], found["baseline"], found["seeds"]) == ("fixed:titles={e=[1]}", "none", [1, 2])
    assert best["means"][RO] == {"mean": 3, "ci95": 0}
    assert best["differences"][RO] == {"mean": -9, "ci95": 0}

    table = cli(*command, "--plot", "plot.svg").stdout
    assert re.search(r"1 fixed:titles=\{e=\[1\]\} +3.000 +-9.000 +0 +100.0", table)
    assert "difference from none" in Path("plot.svg").read_text()
    assert "Blocking" not in Path("plot.svg").read_text()  # it is 0 for all
    jobs_run.clear()
    assert cli(*command, "--plot", "plot.svg").exit_code == 2
    assert not jobs_run


def test_players_are_ranked_by_qoe_beside_the_observers_figures(cli, jobs_run):
    settings = "--set", "delivery.mode=shared", "--set", "observers=distance"
    table = cli("compare", "tiny", "throughput", "bola", "--family", "adaptation", "--seeds", 2, *settings).stdout
    assert re.search(r"adaptation +QoE +difference", table)
    assert all(title in table for title in ("start-up s", "stalled s", "hops_p95"))


def test_a_class_is_compared_and_an_option_goes_to_the_policy_that_has_it(jobs_run):
    class Nothing(emu.Placement):
        name = "nothing"

        def place(self, network, catalog, budget_gb):
            return {}

    table = emu.compare("tiny", [Nothing, "top-k"], {"placement.k": 2}, seeds=[7]).table().set_index("policy")
    assert table.loc["nothing", "hits"] == 0
    assert table.loc["top-k", RO] == emu.run("tiny", {"placement.k": 2, "seed": 7}).summary[RO]


@pytest.mark.parametrize(
    ("arguments", "told"),
    [
        (["none", "top_k"], "did you mean `top-k`?"),
        (["none", "none"], "name each policy once"),
        (["none", "top-k:kk=1"], "did you mean `k`?"),
        (["none", "top-k:100"], "as in top-k:k=100"),
        (["nearest", "on-path"], "of the routing family"),
        (["none", "--family", "ruting"], "did you mean `routing`?"),
        (["none", "--by", "hit_ration"], "did you mean `hit_ratio`?"),
        (["none", "--by", "qoe:high"], "qoe:min or qoe:max"),
        (["none", "--seeds", "100000", "lce"], "the limit is 100,000"),
    ],
)
def test_mistakes_come_before_any_run(cli, jobs_run, arguments, told):
    result = cli("compare", "tiny", *arguments)
    assert (result.exit_code, jobs_run) == (2, [])
    assert told in result.stderr


def test_a_policy_that_cannot_run_stops_the_comparison_early(cli, jobs_run):
    result = cli("compare", "tiny", "none", "top-k:k=5")
    assert (result.exit_code, len(jobs_run)) == (2, 2)
    assert "top-k:k=5, seed 1: placement.k = 5: should be at most 2" in result.stderr


PLUGIN = """
import random

import emu


class Mine(emu.Observer):
    name = "mine"

    def metrics(self):
        stored = sum(cache.used_bytes for cache in self.storage.caches.values()) / emu.GB
        return {"stored": stored, "total_ro": stored}


class Unseeded(emu.Workload):
    name = "unseeded"

    def arrivals(self):
        for number in range(10):
            yield emu.Arrival(number + random.SystemRandom().random(), "a", self.catalog[0])


@emu.hookimpl
def emu_policies():
    return [Mine, Unseeded]
"""


@pytest.fixture
def compared(cli, jobs_run):
    """The JSON of a comparison on the line, with two seeds."""
    Path("line.toml").write_text(LINE)
    Path("mine.py").write_text(PLUGIN)
    command = "compare", "line.toml", "--plugin", "mine.py", "--seeds", 2, "--json"
    return lambda *arguments: json.loads(cli(*command, *arguments).stdout)


@pytest.mark.parametrize(
    ("arguments", "figure"),
    [
        (["none", "most-popular"], RO),
        (["none", "lce"], "total_ro"),
        (["none", "most-popular", "--set", "catalog.part_s=600"], "total_ro"),
    ],
)
def test_copies_and_pieces_make_total_ro_the_default(compared, arguments, figure):
    assert compared(*arguments)["ranked_by"] == figure


@pytest.mark.parametrize(
    ("by", "winner"),
    [("hit_ratio", "most-popular"), ("stored", "none"), ("stored:max", "most-popular"), ("total_ro", "most-popular")],
)
def test_any_figure_can_rank_and_the_engines_own_comes_first(compared, by, winner):
    found = compared("none", "most-popular", "--set", "observers=mine", "--by", by)
    assert found["winner"] == winner
    assert all(entry["means"]["total_ro"] == entry["means"]["stored"] for entry in found["standings"])
    assert any("--by stored:max" in note for note in found["notes"]) == (by == "stored")


def test_policies_that_met_other_requests_have_no_winner(compared):
    found = compared("none", "most-popular", "--set", "workload.policy=unseeded")
    assert found["winner"] is None
    assert "did not meet the same requests" in found["verdict"]
    assert "same requests" not in compared("poisson", "unseeded", "--family", "workload")["verdict"]


def test_a_folder_opens_resumes_and_reruns_after_a_move(cli, compared, jobs_run):
    first = compared("none", "most-popular", "--set", "observers=mine", "--by", "stored:max", "--out", "made")
    Path("made").rename("moved")
    Path("line.toml").unlink()
    Path("mine.py").unlink()
    assert json.loads(emu.Comparison.open("moved").to_json()) == first
    next(Path("moved/runs").iterdir()).unlink()
    for arguments, runs in ([], 1), ([], 0), (["--force"], 4):
        jobs_run.clear()
        again = json.loads(cli("compare", "moved", "--json", *arguments).stdout)
        assert (again["standings"], again["verdict"], len(jobs_run)) == (first["standings"], first["verdict"], runs)
    jobs_run.clear()
    assert json.loads(cli("compare", "moved", "--json", "--seeds", 5).stdout)["seeds"] == [1, 2, 3, 4, 5]
    assert len(jobs_run) == 6


def test_an_interrupted_comparison_goes_on_from_its_folder(tmp_path, jobs_run):
    def stop(done, total):
        if done == 3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        emu.compare("tiny", ["none", "top-k"], seeds=2, out=tmp_path, progress=stop)
    assert (len(emu.compare(tmp_path, [], out=tmp_path).table()), len(jobs_run)) == (4, 4)


def test_a_plot_for_a_paper_is_one_column_wide_with_labels_and_the_chosen_figures(cli, jobs_run):
    cli("sweep", "tiny", "--vary", "storage.budget_gb=4,8", "--out", "s", "--plot", "s/a.svg", "--figures", "mean_hops")
    svg = Path("s/a.svg").read_text()
    assert float(re.search(r'width="([\d.]+)pt"', svg)[1]) == pytest.approx(88 / 25.4 * 72, abs=0.1)
    assert re.findall(r"<!-- ([A-Za-z].*) -->", svg) == ["Storage budget (GB)", "Distance (hops)"]


def test_a_misspelt_figure_does_not_cost_the_verdict(cli, jobs_run):
    result = cli("compare", "tiny", "none", "top-k", "--seeds", 1, "--figures", "hit_ration")
    assert result.exit_code == 2
    assert "No winner" in result.stdout
    assert "did you mean `hit_ratio`?" in result.stderr


def test_the_verdict_says_who_knew_the_log_and_the_warm_up_takes_that_away(cli, jobs_run):
    Path("once.csv").write_text("time_s,title\n" + "".join(f"{number},t{number}\n" for number in range(8)))
    Path("log.toml").write_text(LINE.partition("[catalog]")[0] + '[workload]\nfile = "once.csv"\nwarmup = 4\n')
    knowing, fair = (
        emu.compare("log.toml", ["most-popular", "none"], {"catalog.learn_from": source}, seeds=2)
        for source in ("all", "warmup")
    )
    assert "most-popular knew the log" in knowing.verdict
    assert "hindsight" not in fair.verdict
    assert [entry.means["hits"].mean for entry in fair.standings] == [0, 0]


@pytest.mark.parametrize(("policies", "copies"), [("none,top-k", False), ("lce,top-k", True)])
def test_a_sweep_shows_total_ro_and_fill_where_copies_were_made(cli, jobs_run, policies, copies):
    table = cli("sweep", "tiny", "--vary", f"placement.policy={policies}", "--out", "s").stdout
    assert bool(re.search("total RO +fill RO", table)) == copies
