"""One HTML page with every figure and table. It loads nothing from elsewhere."""

from base64 import b64encode
from html import escape
from importlib.metadata import version
from pathlib import Path

from emu.paper.experiments import BLOCKING_REQUESTS, STEADY_VIDEOS
from emu.paper.reproducing import Reproduction
from emu.paper.tables import TABLES, WORDS, Cells, comparison

TITLE = "Ayoub et al. (2020), reproduced"
SOURCE = (
    "O. Ayoub, D. Andreoletti, F. Musumeci, M. Tornatore and A. Pattavina, “Optimal Cache Deployment for "
    "Video-On-Demand in Optical Metro Edge Nodes under Limited Storage Capacity”, Applied Sciences 10(6), 1984, 2020."
)
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1a1a1a; background: #fff; max-width: 74em; margin: 2em auto;
       padding: 0 1em }
p { max-width: 50em } h2 { margin-top: 2em } img { max-width: 100% } nav a { margin-right: 1em; white-space: nowrap }
div { overflow-x: auto } table { border-collapse: collapse; font-size: 14px; font-variant-numeric: tabular-nums }
th, td { padding: .25em .7em; border-bottom: 1px solid #ddd; text-align: right; vertical-align: top }
th { border-bottom: 2px solid #1a1a1a; vertical-align: bottom } .words { text-align: left }
#comparison td:first-child { white-space: nowrap } #comparison td:nth-child(2) { min-width: 21em }
"""


def page(paper: Reproduction, pictures: Path) -> str:
    """`pictures` is the folder with the figures as SVG files."""
    sections = _sections(paper)
    links = " ".join(
        f'<a href="#{name}">{escape(heading.split(":")[0])}</a>' for name, (heading, _) in sections.items()
    )
    body = [f"<h1>{TITLE}</h1><p>{SOURCE}</p><p>{escape(provenance(paper))}</p><nav>{links}</nav>"]
    for name, (heading, caption) in sections.items():
        body.append(f'<section id="{name}"><h2>{escape(heading)}</h2><p>{escape(caption)}</p>')
        if (picture := pictures / f"{name}.svg").exists():
            data = b64encode(picture.read_bytes()).decode()
            body.append(f'<img alt="{escape(heading)}" src="data:image/svg+xml;base64,{data}">')
        if name in TABLES:
            body.append(_table(TABLES[name](paper.sheets[name])))
        elif name == "comparison":
            body.append(_table(comparison(paper.comparison)))
        body.append("</section>")
    head = '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
    head += f"<title>{TITLE}</title><style>{_STYLE}</style>"
    return "\n".join([f'<!DOCTYPE html>\n<html lang="en"><head>{head}</head><body>', *body, "</body></html>\n"])


def provenance(paper: Reproduction) -> str:
    effort = paper.effort
    text = f"Made by emu {version('metro-emu')} from {effort.requests:,} requests a run, at seed 1."
    if effort.shrink > 1:
        text += " This is the quick version: emulated values are noisy, and k_sim most of all."
    return text


def agreement(paper: Reproduction) -> str:
    """How near the runs of Figure 4 are to its curve."""
    runs = paper.sheets["figure-4"].dropna(subset="ro_emulated")
    free = runs[~runs["a_link_filled"].astype(bool)]
    gap = (free["ro_emulated"] - free["ro_stream"]).abs().max()
    match = f"is within {gap:.1g} of" if gap else "equals"
    return f"In {len(free)} of {len(runs)} runs no link filled, and their RO {match} the stream's score."


def _sections(paper: Reproduction) -> dict[str, tuple[str, str]]:
    """The heading and the caption for each sheet."""
    effort = paper.effort
    shrunk = ""
    if effort.shrink > 1:
        shrunk = (
            f" Here requests, arrival rates and capacities are all divided by {effort.shrink}. Mean loads are the "
            "same, but links with room for fewer viewers block sooner."
        )
    return {
        "comparison": (
            "Comparison: the paper's values and ours",
            "The difference is ours minus the paper's. RO is in Mbit/s × hops. Our values for Table 4 are emulated, so "
            "they carry sampling noise; the remarks give what the paper's own equations expect.",
        ),
        "network": (
            "Network",
            "The paper gives its node counts and mean distances, not its links. This network has both: 1, 4.5 and 8 "
            "hops to the AMEN caches, the MCEN and the DC. The caches shown are those of k-optimized in case 1.",
        ),
        "figure-2": ("Figure 2: popularity", "Zipf's law for the top 25 of 100 titles."),
        "figure-4": (
            "Figure 4: RO against k",
            f"One stream of {effort.requests:,} requests is scored for every k at once, which assumes that no link "
            f"fills. The dots are full emulator runs on the same requests. {agreement(paper)}",
        ),
        "table-3": (
            "Table 3: the best k",
            "k_model is Equation 9 for α = 1, and else the root of Equation 10 as printed. k_sim is the lowest point "
            "of one stream's curve. The curve is so flat there that k_sim moves from seed to seed.",
        ),
        "table-4": (
            "Table 4: who serves, and at what RO",
            "The paper's three placements, and optimal, which lets neighbouring AMENs hold different titles and may "
            "use every AMEN. k-optimized runs at the exact best k.",
        ),
        "figure-5": (
            "Figure 5: RO against the distance to the MCEN",
            "Equation 4 at the exact best k, for 160,000 GB and titles of 8 GB. With 32, 16 and 8 caches h_access is "
            "1, 1.5 and 2. Each panel has its own scale.",
        ),
        "figure-6": ("Figure 6: the size of an AMEN cache", "The sizes behind Figure 5."),
        "table-5": (
            "Table 5: the best deployment",
            "The lowest point of Figure 5 for each α and h_metro, beside what the paper says of it.",
        ),
        "figure-7": (
            "Figure 7: RO against storage",
            "Equation 4 at the exact best k. The catalog itself is 160,000 GB.",
        ),
        "blocking": (
            "Blocking: case 1 under load",
            f"The study of the paper's conference version (IEEE GLOBECOM 2018), at {BLOCKING_REQUESTS:,} requests a "
            f"run. Where they arrive within less than {STEADY_VIDEOS} times the longest video, much of the run is "
            f"spent filling empty links, and blocking is not that of a steady state. The paper has neither optimal "
            f"nor balanced, which places titles for the highest load and pays for that in RO.{shrunk}",
        ),
    }


def _table(cells: Cells) -> str:
    def row(tag: str, texts: dict[str, str]) -> str:
        kinds = {heading: ' class="words"' if heading in WORDS else "" for heading in texts}
        return "<tr>" + "".join(f"<{tag}{kinds[key]}>{escape(text)}</{tag}>" for key, text in texts.items()) + "</tr>\n"

    headings = row("th", {heading: heading for heading in cells[0]})
    return f"<div><table>{headings}{''.join(row('td', texts) for texts in cells)}</table></div>"
