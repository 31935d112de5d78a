"""Reading an access log of 10 million rows: `python tests/benchmarks/access_log.py [ROWS]`.

About 2,000 viewers watch at once, each for 150 segments of 4 s. The log is in the combined format, gzipped and rotated
over four files. Each figure is that of a whole process. The yardstick only unpacks the lines and splits them at blanks.
A log a tenth as long shows whether memory grows with the rows.
"""

import gzip
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

SEGMENTS, SEGMENT_S, VIEWINGS_PER_S, TITLES, FILES = 150, 4, 3, 2000, 4
# The peak comes from the process itself: on Linux, what `wait` reports includes the parent's memory at the fork.
REPORT = """
import json, pathlib, re, resource, sys, time
status = pathlib.Path("/proc/self/status")
peak_kb = re.search(r"VmHWM:\\s*(\\d+)", status.read_text())[1] if status.exists() else resource.getrusage(0)[2] / 1024
print(json.dumps([found, time.process_time(), float(peak_kb) / 1024]))
"""
READ = """
import emu, sys
log = emu.Log(sys.argv[1:], guess=True)
found = [log.rows, sum(row.duration_s for row in log)]
"""
YARDSTICK = """
import gzip, sys
found = sum(len(line.split()) for path in sys.argv[1:] for line in gzip.open(path, "rt"))
"""


def write_log(folder, viewings):
    weights = np.arange(1.0, TITLES + 1) ** -0.9
    titles = np.random.default_rng(1).choice(TITLES, viewings, p=weights / weights.sum()).tolist()
    seconds = viewings // VIEWINGS_PER_S + SEGMENTS * SEGMENT_S
    paths = [folder / f"access-{viewings}.log.{number}.gz" for number in range(FILES)]
    for path, span in zip(paths, np.array_split(np.arange(seconds), FILES), strict=True):
        with gzip.open(path, "wt", compresslevel=1) as file:
            for second in span.tolist():
                date = time.strftime("%d/%b/%Y:%H:%M:%S +0000", time.gmtime(1_709_317_800 + second))
                firsts = ((second - segment * SEGMENT_S) * VIEWINGS_PER_S for segment in range(SEGMENTS))
                lines = (
                    f'10.{at >> 16}.{at >> 8 & 255}.{at & 255} - - [{date}] "GET /vod/t{titles[at]}/720p/'
                    f'seg{segment}.m4s HTTP/1.1" 200 1500000 "-" "Player/1.0"\n'
                    for segment, first in enumerate(firsts)
                    for at in range(max(first, 0), min(first + VIEWINGS_PER_S, viewings))
                )
                file.write("".join(lines))
    return paths


def measure(code, paths):
    command = [sys.executable, "-c", code + REPORT, *map(str, paths)]
    return json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)


def main(rows=10_000_000):
    peaks_mb = []
    with tempfile.TemporaryDirectory() as folder:
        for viewings in (rows // SEGMENTS // 10, -(-rows // SEGMENTS)):
            paths = write_log(Path(folder), viewings)
            found, cpu_s, peak_mb = measure(READ, paths)
            assert found == [viewings, viewings * SEGMENTS * SEGMENT_S], found
            ratio = cpu_s / measure(YARDSTICK, paths)[1]
            print(f"{viewings * SEGMENTS:,} rows: {cpu_s:.1f} s, {ratio:.1f} times the yardstick, {peak_mb:.0f} MB")
            peaks_mb.append(peak_mb)
    print(f"ten times the rows take {peaks_mb[1] / peaks_mb[0]:.2f} times the memory")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
