import json

import pytest

from emu.errors import InputError
from emu.readers.media import Stretch, VideoFile, read_bandwidth, read_video

VIDEO = {"segment_duration_ms": 2000, "bitrates_kbps": [300, 800], "segment_sizes_bits": [[600, 1600], [610, 1590]]}


@pytest.fixture
def saved(tmp_path):
    def save(content):
        (tmp_path / "file").write_text(content if isinstance(content, str) else json.dumps(content), encoding="utf-16")
        return tmp_path / "file"

    return save


def test_a_video_is_read(saved):
    assert read_video(saved(VIDEO)) == VideoFile(2000, [300, 800], [[600, 1600], [610, 1590]])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"segment_duration_ms": float("nan")}, "segment_duration_ms.*NaN"),
        ({"bitrates_kbps": [800, 300]}, "should rise"),
        ({"segment_sizes_bits": []}, "segment_sizes_bits"),
        ({"segment_sizes_bits": [[1, 2], [3]]}, r"segment_sizes_bits\[2\].*each of the 2 rates"),
    ],
)
def test_a_video_that_makes_no_sense_is_refused(saved, change, message):
    with pytest.raises(InputError, match=message):
        read_video(saved(VIDEO | change))


def test_the_last_row_of_a_table_lasts_as_long_as_the_one_before(saved):
    wanted = [Stretch(1000, 2500, 40), Stretch(2500, 0, 0), Stretch(2500, 8000, 20)]
    assert read_bandwidth(saved("time_s,mbps,latency_ms\n0,2.5,40\n1,0,\n3.5,8,20\n")) == wanted
    assert read_bandwidth(saved("10.0 2.5\n10.1 1\n")) == [Stretch(100, 2500, 0), Stretch(100, 1000, 0)]


def test_sabres_files_are_read_value_for_value(reference):
    for path in [*reference.glob("players/*report*.json"), *reference.glob("players/*network.json")]:
        wanted = [Stretch(s["duration_ms"], s["bandwidth_kbps"], s["latency_ms"]) for s in json.loads(path.read_text())]
        assert read_bandwidth(path) == [stretch for stretch in wanted if stretch.duration_ms]
    video = read_video(reference / "players/bbb.json")
    assert (video.chunk_ms, video.ladder_kbps[0], video.chunk_bits[0][0]) == (3000, 230, 886360)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ([], "is empty"),
        ([{"duration_ms": 0, "bandwidth_kbps": 1}], "lasts no time"),
        ([{"duration_ms": 1, "bandwidth_kbps": 1}, {"bandwidth_kbps": 1}], "record 2: duration_ms"),
        ([{"duration_ms": 1, "bandwidth_kbps": -1}], "record 1.*negative"),
        ("time_s,mbps\n1,1\n1,2\n", "row 3.*later"),
        ("time_s,bandwidth\n1,1\n", "no unit"),
        ("mbps\n1\n", "time_s"),
    ],
)
def test_a_trace_that_makes_no_sense_is_refused(saved, content, message):
    with pytest.raises(InputError, match=message):
        read_bandwidth(saved(content))
