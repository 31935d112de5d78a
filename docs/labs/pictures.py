"""Make the pictures of the primer and the sheets again, with few colours to keep them small: python pictures.py"""

import os
import shlex
import sys
import tempfile
from pathlib import Path

from PIL import Image

from emu.cli.app import app

WIDTH, COLOURS = 900, 48
ONE_RING = "--set network.rings=1 --set network.ans_per_amen=1 --set placement.policy=top-k --set placement.k=26"
ONE_RING += " --set storage.budget_gb=11008"  # so that each cache has the size that it has with four rings
SMALL = "--set network.rings=2 --set network.amens_per_ring=4 --set network.ans_per_amen=2"
SWEEP = "--seeds 3 --out {work}/sweep --plot"

# Each picture, and the command that makes it. The command ends in the option that names the file.
PICTURES = {
    "primer/network.png": f"draw 2-zipf-and-budget/budget.toml {SMALL} --set placement.k=100 --out",
    "primer/budget.png": "sweep 4-beat-the-paper/contest.toml"
    f" --vary storage.budget_gb=0,1000,2000,4000,8000,16000,32000 --figures ro_per_request,hit_ratio {SWEEP}",
    "1-one-video/triangle.png": "draw 1-one-video/triangle.toml --out",
    "2-zipf-and-budget/metro.png": "draw 2-zipf-and-budget/budget.toml --set network.ans_per_amen=1 --out",
    "3-load-and-blocking/load.png": "draw 3-load-and-blocking/metro.toml --set network.ans_per_amen=1"
    " --set workload.arrivals_per_s=0.07 --run --out",
    "4-beat-the-paper/ring.png": f"draw 4-beat-the-paper/contest.toml {ONE_RING} --out",
    "5-popularity-moves/releases.png": "sweep 5-popularity-moves/moving.toml --vary workload.new_share=0..0.8:0.2"
    f" --figures ro_per_request {SWEEP}",
    "6-cut-a-ring/ring.png": f"draw 6-cut-a-ring/ring.toml {ONE_RING} --out",
    "7-players/player.png": "trace 7-players/one-player.toml --set adaptation.policy=bba"
    " --set network.links.1.gbps=0.005 --request 1 --plot",
}

if __name__ == "__main__":
    os.chdir(Path(__file__).parent)
    for name in sys.argv[1:] or PICTURES:
        with tempfile.TemporaryDirectory() as work:
            drawn = Path(work, "picture.png")
            app([*(word.format(work=work) for word in shlex.split(PICTURES[name])), str(drawn)], standalone_mode=False)
            with Image.open(drawn) as image:
                image.thumbnail((WIDTH, WIDTH))
                image.convert("RGB").quantize(COLOURS, Image.Quantize.FASTOCTREE).save(name, optimize=True)
