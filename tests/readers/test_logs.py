import codecs
import gzip
import tracemalloc
from datetime import datetime
from zipfile import ZipFile

import openpyxl
import pytest

from emu import limits
from emu.errors import InputError
from emu.readers.logs import Log

CLEAN = "time_s,node,title,mbps,duration_s\n0.5,Málaga,007,3,1200.5\n1.25,NA,Amélie,6,2400\n1500.5,Málaga,007,12,600\n"
ROWS = [(0.5, "Málaga", "007", 3, 1200.5), (1.25, "NA", "Amélie", 6, 2400), (1500.5, "Málaga", "007", 12, 600)]
BODY = CLEAN.partition("\n")[2]
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
JSON = [
    '{"time_s": 0.5, "node": "Málaga", "title": "007", "mbps": 3, "duration_s": 1200.5}',
    '{"title": "Amélie", "time_s": "1.25", "node": "NA", "mbps": 6, "duration_s": 2400, "extra": [1]}',
    '{"time_s": 1500.5, "node": "Málaga", "title": "007", "mbps": 12, "duration_s": 600}',
]
SAVED = {
    "clean": CLEAN,
    "byte-order mark": codecs.BOM_UTF8 + CLEAN.encode(),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "Windows-1252": CLEAN.encode("cp1252"),
    "one stray byte": CLEAN.encode().replace("é".encode(), b"\xe9"),
    "decomposed accent": CLEAN.replace("á", "a\u0301", 1),
    "gzip": gzip.compress(CLEAN.encode("utf-16"), mtime=0),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "decimal commas": GERMAN,
    "thousands points": GERMAN.replace("1200,5", "1.200,5").replace("2400", "2.400"),
    "thousands commas": CLEAN.replace("1200.5", '"1,200.5"').replace("2400", '"2,400"'),
    "sep line": "sep=;\n" + GERMAN,
    "headings as words": " Time (s) ,NODE,Title,Mbit/s,Duration [s]\n" + BODY,
    "other headings": "timestamp,site,Video ID,bitrate,duration\n" + BODY,
    "title above": "Requests by time, node and title\n\nExported,2024\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n\n,,,,\n  \n"),
    "comments": CLEAN.replace("\n", "\n# checked\n"),
    "two files joined": CLEAN.replace("1500.5", CLEAN.partition("\n")[0] + "\n1500.5"),
    "spaces": CLEAN.replace(",", " , "),
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "units in cells": CLEAN.replace(",3,", ",3000 kbit/s,").replace("2400", "40 min").replace(",600", ",0:10:00"),
    "JSON Lines": "\n\n".join(JSON),
    "JSON array": "[\n" + ",\n".join(JSON) + "]",
}


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "log.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return Log(path, **options)

    return read


@pytest.mark.parametrize("way", SAVED)
def test_a_log_reads_the_same_however_it_was_saved(read, way):
    assert list(read(SAVED[way])) == ROWS


def test_the_scan_counts_what_the_log_holds(read):
    log = read(CLEAN)
    assert (log.rows, log.first_s, log.last_s, log.longest_s) == (3, 0.5, 1500.5, 2400)
    assert (log.titles, log.nodes, log.rates) == ({"007": 2, "Amélie": 1}, {"Málaga": 2, "NA": 1}, {3: 1, 6: 1, 12: 1})
    assert (log.notes, log.sizes_gb, log.row_of_node("NA"), log.row_of_title("007")) == ([], {}, 3, 2)
    assert list(log) == list(log)


def test_a_guessed_code_page_is_told_and_an_unlikely_one_must_be_named(read):
    assert "Windows-1252" in read(CLEAN.encode("cp1252")).notes[0]
    russian = "time_s,title\n1,Up\n2,Солярис\n".encode("cp1251")
    with pytest.raises(InputError, match=r"line 3.*encoding"):
        read(russian)
    assert list(read(russian, encoding="cp1251").titles) == ["Up", "Солярис"]


@pytest.mark.parametrize(
    "times",
    [
        ("1709287200.000001", "1709287290.250001"),
        ("1709287200000", "1709287290250"),
        ("1709287200000000000", "1709287290250000000"),
        ("2024-03-01T23:59:00Z", "2024-03-02T05:30:30.25+05:30"),
        ("2024-02-29 23:59:00", "2024-03-01 00:00:30.250"),
        ("29.02.2024 23:59", "1.3.2024 0:00:30.25"),
        ("2024/02/29 23:59:00 UTC", "2024/03/01 00:00:30.25 UTC"),
    ],
)
def test_epoch_times_and_dates_count_from_the_first_request(read, times):
    log = read("time,title\n{},a\n{},b\n".format(*times))
    assert [row.time_s for row in log] == pytest.approx([0, 90.25], abs=1e-7)
    assert "starts at the first request" in log.notes[-1]


def test_a_date_column_goes_with_a_time_of_day(read):
    log = read("date,time,title\n2024-03-01,23:59:00,a\n2024-03-02,00:01:00,b\n")
    assert [row.time_s for row in log] == [0, 120]


def test_a_log_out_of_order_is_sorted_with_ties_as_they_stand(read):
    log = read("time_s,title,mbps\n5,c,3\n1,z,\n1,a,6\n0,b,3\n")
    assert [(row.title, row.node, row.mbps) for row in log] == [
        ("b", None, 3),
        ("z", None, None),
        ("a", None, 6),
        ("c", None, 3),
    ]
    assert list(log.titles) == ["b", "z", "a", "c"]
    assert "row 3" in log.notes[0]


def test_disorder_is_found_on_any_row(read):
    for late in (499, 500, 501):
        log = read("time_s,title\n" + "".join(f"{0 if row == late else row},t\n" for row in range(600)))
        assert [row.time_s for row in log][:3] == [0, 0, 1]


def test_a_libcachesim_trace_gives_sizes(read):
    log = read("0 007 2000000000\n1 42 500\n1 007 3000000000\n")
    assert [row[:3] for row in log] == [(0, None, "007"), (1, None, "42"), (1, None, "007")]
    assert log.sizes_gb == {"007": 3, "42": 5e-7}
    assert read("# time id size\n0 1 40\n").sizes_gb == {"1": 4e-8}


def test_columns_are_mapped_by_heading_by_position_and_with_units(read):
    wanted = [(1.5, None, "x", 3, None)]
    assert (
        list(read("when,title,what,br\n1500,y,x,3000\n", columns={"time_ms": "When", "title": "what", "kbps": "br"}))
        == wanted
    )
    assert list(read("x;1,5;3\n", columns={"title": "1", "time_s": "2", "mbps": "3"})) == wanted


def test_a_key_that_json_lines_use_late_is_not_missed(read):
    log = read('{"time_s": 1, "title": 1.10}\n' * 2000 + '{"time_s": 2, "title": 7, "mbps": 6}')
    assert (log.titles, log.rates) == ({"1.10": 2000, "7": 1}, {6: 1})


def test_a_workbook_gives_its_cells_as_they_are_shown(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes on the time and the title"])
    sheet = book.create_sheet("Requests")
    for row in (
        [],
        [None, "Time", "Title"],
        [None, datetime(2024, 3, 1), 7],
        [None, datetime(2024, 3, 1, 0, 1), 1917.0],
    ):
        sheet.append(row)
    sheet["C3"].number_format = "000"
    book.save(tmp_path / "log.xlsx")
    assert [(row.time_s, row.title) for row in Log(tmp_path / "log.xlsx")] == [(0, "007"), (60, "1917")]
    with pytest.raises(InputError, match="Requests"):
        Log(tmp_path / "log.xlsx", sheet="request")


def test_a_workbook_with_an_xml_entity_is_refused(tmp_path):
    openpyxl.Workbook().save(tmp_path / "clean.xlsx")
    with ZipFile(tmp_path / "clean.xlsx") as clean, ZipFile(tmp_path / "log.xlsx", "w") as changed:
        for name in clean.namelist():
            changed.writestr(
                name, clean.read(name).replace(b"<worksheet ", b'<!DOCTYPE w [<!ENTITY a "b">]><worksheet ')
            )
    with pytest.raises(InputError, match="XML entity"):
        Log(tmp_path / "log.xlsx")


def test_codes_that_a_terminal_obeys_become_text(read):
    assert list(read("time_s,title\n1,\x1b[2Jx\n").titles) == ["\\x1b[2Jx"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("time_s,title\n", "no requests"),
        ("when,title\n1,a\n", r"no column `time_s`.*\"when\".*workload.columns"),
        ("time_s,title\n1,a\n\nnan,b\n", r"row 4: time_s = \"nan\".*NaN"),
        ("time_s,title,mbps\n1,a,inf\n", "row 2: mbps.*infinite"),
        ("time_s,title\n-1,a\n", "row 2.*negative"),
        ("time_s,title\n1,\n", "row 2: title.*empty"),
        ("time_s,title\n,a\n", "row 2: time_s.*number"),
        ("time_s,title,duration_s\n1,a,0\n", "row 2: duration_s.*above 0"),
        ("time_s,title\n1,5,a\n", "row 2: has 3 cells"),
        ("time_s\ttitle\n1,234\ta\n", "row 2.*ambiguous"),
        ("time,title\n01/02/2024 10:00,a\n", "row 2.*day or month"),
        ("time,title\n2024-03-01T10:00Z,a\n2024-03-01T11:00,a\n", "row 3.*time zone"),
        ("time,title\n1709287200,a\n5,b\n", "row 3.*since 1970"),
        ('time_s,title,note\n1,a,"open\n2,b,\n', "row 2: a quote"),
        ('time_s,title\n1,"a\n2,b"\n', "row 2.*quote"),
        ("time_s,title,title\n1,a,b\n", "two columns"),
        ('{"time_s": 1, "title": "a"}\n{"time_s": 2,\n', "row 2.*JSON"),
        ('{"a": ' + "[" * 100_000, "nested deeper"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-12], "gzip"),  # no clock in the id: workers must collect alike
        ("time_s,title\n1," + "x" * (limits.LINE_CHARACTERS + 9), "line 2: is longer than the limit"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_mistake_is_named_with_its_place(read, content, message):
    with pytest.raises(InputError, match=rf"log\.csv.*{message}"):
        read(content)


def test_titles_beyond_the_limit_are_refused(read, monkeypatch):
    monkeypatch.setattr(limits, "TITLES", 1)
    with pytest.raises(InputError, match="limit of 1 titles"):
        read(CLEAN)


def test_memory_does_not_grow_with_the_rows_of_a_log_in_order(tmp_path):
    def peak(rows):
        path = tmp_path / f"{rows}.csv"
        path.write_text("time_s,title,mbps\n" + "".join(f"{row},{row % 50},{3 + row / 1e5}\n" for row in range(rows)))
        tracemalloc.start()
        assert sum(1 for _ in Log(path)) == rows
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    assert peak(24_000) < 1.3 * peak(8_000)
