import re

import emu


def test_the_summary_shows_fill_offload_and_delay(cli):
    settings = {"placement.policy": "lce", "network.links.1.delay_ms": 4}
    figures = emu.run("tiny", settings).summary
    shown = cli("run", "tiny", *(f"--set={key}={value}" for key, value in settings.items())).stdout
    assert figures["fill_ro"] > 0 and figures["mean_delay_ms"] > 0
    for pattern in (
        "Total RO +{total_ro:,.3f}",
        "Fill +{fill_ro:,.3f}",
        "Offload +{offload:.1%}",
        "delay +{mean_delay_ms:.2f}",
    ):
        assert re.search(pattern.format(**figures), shown)


def test_a_players_summary_gives_the_bytes_that_caches_served_and_no_hit_ratio(cli):
    shown = cli("run", "misleading-cache").stdout
    assert re.search("Offload +72.7%", shown)
    assert "Hit ratio" not in shown and "degraded" not in shown
