"""How titles are cut, what demand each piece can expect, and how answers name pieces."""

import numpy as np
import pytest
from library import chain
from reference.cases import with_log

import emu


def world(**catalog):
    titles = {"titles": 3, "title_gb": 1, "min_duration_s": 15, "max_duration_s": 15}  # ten chunks
    return emu.World({"network": chain(9), "catalog": titles | catalog})


@pytest.mark.parametrize(
    ("part_s", "sizes_gb"),
    [(4, [0.3, 0.3, 0.3, 0.1]), ([1, 4.5], [0.1, 0.3, 0.6]), ([15], [1]), ([3, 99, 5], [0.2, 0.8]), (99, [1])],
)
def test_a_part_has_its_share_by_chunks(part_s, sizes_gb):
    catalog = world(part_s=part_s).catalog
    assert [(piece.part, piece.size_gb) for piece in catalog.pieces_of(catalog[1])] == list(enumerate(sizes_gb, 1))


def test_by_rate_a_title_is_as_large_as_its_rates_together():
    catalog = world(by_rate=True).catalog
    pieces = catalog.pieces_of(catalog[0])
    assert [(piece.rate_bps / emu.MBPS, piece.size_gb) for piece in pieces] == [(3, 0.25), (6, 0.5), (12, 1)]
    assert (catalog[0].size_gb, pieces[0].name, pieces[0].title) == (1.75, "1 at 3 Mbit/s", catalog[0])


def test_cutting_changes_no_request():
    def stream(built):
        return [
            (r.time_us, r.title.name, r.rate_bps, r.chunks) for r, _ in zip(built.requests(), range(500), strict=False)
        ]

    assert stream(world(part_s=3, by_rate=True)) == stream(world())


@pytest.mark.parametrize("seed", range(5))
def test_the_expected_demand_of_a_log_is_what_its_viewers_take(seed, tmp_path):
    rng = np.random.default_rng(seed)
    log = [(n, "a", int(rng.integers(1, 5)), 6, int(rng.integers(1, 40))) for n in range(60)]
    case = {"network": chain(9), "catalog": {"min_duration_s": 10, "max_duration_s": 30, "part_s": [3, 6]}}
    built = emu.World(with_log(case, log, tmp_path))
    catalog, mbps, bits = built.catalog, np.zeros(len(built.catalog.pieces)), np.zeros(len(built.catalog.pieces))
    for request in built.requests():
        for chunk in range(request.chunks):
            piece = catalog.pieces_of(request.title)[(chunk >= 2) + (chunk >= 6)]
            mbps[piece.rank - 1] += 6 / request.chunks / 60
            bits[piece.rank - 1] += 9e6 / 60
    assert catalog.expected.mbps == pytest.approx(mbps)
    assert catalog.expected.bits == pytest.approx(bits)
    assert catalog.expected.seconds == pytest.approx(bits.sum() / 6e6)


def test_the_rate_mix_gives_each_rates_demand():
    catalog = world(by_rate=True, titles=1).catalog
    assert dict(zip(catalog.pieces.rate_bps / 1e6, catalog.expected.mbps, strict=True)) == {3: 1.5, 6: 1.5, 12: 3}


def test_an_answer_names_titles_pieces_or_a_choice():
    built = world(part_s=7.5, by_rate=True)
    answer = [1, built.catalog.pieces_of(built.catalog[1])[5], {"title": 3, "parts": [1], "mbps": [3, 6]}]
    names = {piece.name for piece in built.storage.check({"c1": answer})["c1"] if piece.title.rank > 1}
    assert names == {"2 part 2 at 12 Mbit/s", "3 part 1 at 3 Mbit/s", "3 part 1 at 6 Mbit/s"}
    assert len(built.storage.check({"c1": answer})["c1"]) == 6 + 3


@pytest.mark.parametrize(
    ("cut", "choice", "message"),
    [
        ({"part_s": 7.5}, {"title": 1, "parts": [3]}, "no part 3: it has parts 1 to 2"),
        ({"part_s": 7.5}, {"title": 1, "mbps": [3]}, "needs catalog.by_rate"),
        ({"by_rate": True}, {"title": 1, "mbps": [4]}, "not on the ladder, which is 3, 6, 12"),
        ({}, {"title": 1, "part": [1]}, "did you mean `parts`"),
        ({}, {"parts": [1]}, "should name its title"),
        ({}, {"title": 1, "parts": "1"}, "list of numbers"),
    ],
)
def test_a_wrong_choice_of_pieces_is_explained(cut, choice, message):
    with pytest.raises(ValueError, match=message):
        world(**cut).storage.check({"c1": [choice]})


def test_too_many_pieces_are_refused_at_once():
    with pytest.raises(emu.InputError, match=r"catalog\.part_s = 1\.5.*the limit is 5,000,000"):
        emu.World(emu.load("paper-1", {"catalog.part_s": 1.5}))


def test_the_table_of_nodes_says_what_a_cache_holds():
    titles = {"c1": [1, {"title": 2, "parts": [1]}, {"title": 3, "parts": [1]}]}
    overrides = {"placement": {"policy": "fixed", "titles": titles}, "workload.requests": 1}
    row = emu.run(world(part_s=3).scenario, overrides).nodes[1]
    assert (row["titles"], row["pieces"], row["holds"]) == (3, 7, "rank 1; part 1 of ranks 2-3")
