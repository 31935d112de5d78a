import numpy as np
import pytest

from emu.errors import InputError
from emu.importing.fitting import fit_log, fit_zipf
from emu.readers.logs import Log


@pytest.mark.parametrize(
    ("titles", "requests", "alpha"),
    [(20_000, 500_000, 0.9), (20_000, 10_000, 0.6), (1000, 20_000, 1.4), (10, 50_000, 0.7), (10**6, 100_000, 0.8)],
)
def test_a_known_law_is_recovered_even_when_most_titles_go_unseen(titles, requests, alpha):
    weights = np.arange(1.0, titles + 1) ** -alpha
    counts = np.random.default_rng(1).multinomial(requests, weights / weights.sum())
    found_alpha, found_titles = fit_zipf(counts[counts > 0].tolist())
    assert found_alpha == pytest.approx(alpha, abs=0.02)
    assert found_titles == pytest.approx(titles, rel=0.1)


def test_equal_counts_are_a_flat_law():
    assert fit_zipf([500] * 40) == (0, 40)


def test_measured_rates_are_grouped_and_keep_their_mean(tmp_path):
    (tmp_path / "log.csv").write_text("time_s,title,mbps\n" + "".join(f"0,{n % 7},{n / 10}\n" for n in range(1, 100)))
    fit = fit_log(Log(tmp_path / "log.csv"))
    assert len(fit.ladder_mbps) <= 8
    assert np.dot(fit.ladder_mbps, fit.request_shares) == pytest.approx(5)
    assert fit.arrivals_per_s is None


def test_one_title_has_no_law(tmp_path):
    (tmp_path / "log.csv").write_text("time_s,title\n0,a\n1,a\n")
    with pytest.raises(InputError, match="one title"):
        fit_log(Log(tmp_path / "log.csv"))
