"""The time of a sweep and of a check with spawned workers, as on Windows and macOS, beside that with forked ones.

Run it on Linux, on an idle machine: python tests/benchmarks/workers.py
"""

import os
import subprocess
import sys
import tempfile
import time

COMMANDS = "sweep tiny --vary placement.k=0..2 --seeds 20 --out sweep --force", "check my_idea.py"


def seconds(command, folder, start_method="fork"):
    environment, began = os.environ | {"EMU_START_METHOD": start_method}, time.perf_counter()
    words = [sys.executable, "-m", "emu", *command.split()]
    subprocess.run(words, cwd=folder, env=environment, check=True, capture_output=True)
    return time.perf_counter() - began


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        seconds("new placement my-idea", folder)
        for command in COMMANDS:
            fork, spawn = seconds(command, folder), seconds(command, folder, "spawn")
            print(f"emu {command}: spawn takes {spawn / fork:.2f} times as long as fork ({fork:.1f} s)")
