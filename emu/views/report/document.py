"""The parts of a page. All text passes through here, so that a name from a user's file stays text."""

import json
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from html import escape
from importlib.resources import files
from math import isfinite
from pathlib import Path
from string import Template
from typing import Any

from emu.results.writing import refuse_to_replace, whole_file
from emu.views.terminal.console import printable

Json = dict[str, Any]
Cell = tuple[str, float | None]  # what is shown, and the value to sort by

MOST_ROWS = 3000
_DEFINITIONS = {
    "qoe": "QoE is a quality score: the bit rate, minus penalties for stalls and rate changes.",
    "ro_per_request": "RO (resource occupation) is the bit rate times the hops that the video travels.",
    "total_ro": "Total RO is the bit rate times hops of all traffic. Fill RO is the part for copies into caches.",
    "blocking_probability": "Blocking is the share of the requests that were lost.",
    "offload": "Offload is the share of the bytes that caches served.",
}


@dataclass(frozen=True)
class Page:
    """A whole HTML page. In a notebook it shows itself."""

    html: str = field(repr=False)

    def save(self, path: str | Path, *, force: bool = False) -> None:
        """Write it to a file. Only `force` replaces a file that is there."""
        refuse_to_replace(Path(path), "--out", force=force)
        with whole_file(Path(path)) as draft:
            draft.write_text(self.html, encoding="utf-8")

    def _repr_html_(self) -> str:
        # A frame keeps the page's styles and scripts apart from the notebook's.
        style = "width: 100%; height: 900px; border: 0"
        return f'<iframe sandbox="allow-scripts allow-downloads" style="{style}" srcdoc="{escape(self.html)}"></iframe>'


class Document:
    """A page under construction, from top to bottom."""

    def __init__(self, title: str, subtitle: str) -> None:
        """`title` is the name of a scenario, which may be the path of its file."""
        self._title = title = Path(title).name.removesuffix(".toml")
        self._body = [f'<h1>{_html(title)}</h1><p class="hint">{_html(subtitle)}</p>']
        self._charts: dict[str, Json] = {}
        self._map: Json | None = None

    def section(self, heading: str, explanation: str) -> None:
        self._body.append(f'<h2>{_html(heading)}</h2><p class="hint">{_html(explanation)}</p>')

    def paragraph(self, text: str, kind: str) -> None:
        """`kind` is a class of page.css: verdict, winner, note or hint."""
        self._body.append(f'<p class="{kind}">{_html(text)}</p>')

    def definitions(self, keys: Collection[str]) -> None:
        """Say what the less obvious of these figures mean."""
        self.paragraph(" ".join(text for key, text in _DEFINITIONS.items() if key in keys), "hint")

    def tiles(self, figures: Iterable[tuple[str, str, str]]) -> None:
        """Figures in large type, each a name, a value and a unit."""
        cells = (
            f"<div><dt>{_html(name)}</dt><dd>{_html(value)} <small>{_html(unit)}</small></dd></div>"
            for name, value, unit in figures
        )
        self._body.append(f'<dl class="tiles">{"".join(cells)}</dl>')

    def table(self, headings: Sequence[str], rows: Sequence[Sequence[str | Cell]]) -> None:
        """A click on a heading sorts the rows. A plain string is a name, and a `Cell` is a figure."""
        kinds = ["name" if isinstance(cell, str) else "figure" for cell in rows[0]] if rows else []
        head = (
            f'<th class="{k}"><button>{_html(text)}</button></th>' for text, k in zip(headings, kinds, strict=False)
        )
        body = "\n".join(f"<tr>{''.join(map(_cell, row))}</tr>" for row in rows[:MOST_ROWS])
        table = f"<table><thead><tr>{''.join(head)}</tr></thead><tbody>{body}</tbody></table>"
        self._body.append(f'<div class="rows">{table}</div>')
        if len(rows) > MOST_ROWS:
            self.paragraph(f"These are the first {MOST_ROWS:,} of {len(rows):,} rows.", "hint")

    def charts(self, charts: Iterable[Json]) -> None:
        """Plotly figures, side by side where there is room. Their texts must have been through `chart_text`."""
        boxes = []
        for chart in charts:
            name = f"chart-{len(self._charts)}"
            self._charts[name] = chart
            boxes.append(f'<div id="{name}" style="height: {chart["layout"]["height"]}px"></div>')
        self._body.append(f'<div class="charts">{"".join(boxes)}</div>')

    def network_map(self, data: Json) -> None:
        """The map that page.js draws. It has a slider if there are moments to play."""
        self._map = data
        if (last := len(data["moments"]) - 1) > 0:
            slider = f'<input id="slider" type="range" aria-label="Time" min="0" max="{last}" value="{data["start"]}">'
            marks = "".join(
                f'<i style="left: {100 * first / last:.1f}%; width: {100 * (final - first) / last:.1f}%"></i>'
                for first, final in data["fault_spans"]
            )
            track = f'<span class="track">{slider}<span class="faults">{marks}</span></span>'
            self._body.append(f'<div class="player"><button id="play">Play</button>{track}</div>')
        self._body.append('<p id="moment"></p><div id="map"></div>')

    def page(self) -> Page:
        from plotly.offline import get_plotlyjs

        def own(name: str) -> str:
            return files("emu.views.report").joinpath(name).read_text(encoding="utf-8")

        data = json.dumps({"charts": self._charts, "map": self._map}, separators=(",", ":"), allow_nan=False)
        html = Template(own("page.html")).substitute(
            title=_html(self._title),
            style=own("page.css"),
            body="\n".join(self._body),
            data=data.replace("<", r"\u003c"),  # so that no text can end the script element
            plotly=get_plotlyjs(),
            script=own("page.js"),
        )
        return Page(html)


def chart_text(text: object) -> str:
    """A user's text for plotly, which reads some HTML tags, and `%{…}` as a placeholder."""
    return escape(_encodable(text), quote=False).replace("%{", "&#37;{")


def chart(data: list[Json], x_axis: Json, y_axis: Json, height: int = 250, **layout: Any) -> Json:
    """A plotly figure."""
    axis = {"automargin": True, "gridcolor": "#e8ebef", "zeroline": False, "exponentformat": "none"}
    usual = {"height": height, "xaxis": axis | x_axis, "yaxis": axis | y_axis, "showlegend": False}
    usual["margin"] = {"l": 70, "r": 32, "t": 28, "b": 48}
    return {"data": data, "layout": usual | layout}


def titled(text: str, **axis: Any) -> Json:
    """An axis with this title."""
    return {"title": {"text": chart_text(text), "standoff": 8}} | axis


def rounded(values: Iterable[float | None]) -> list[float | None]:
    """Six digits are enough for a chart, and what is not a number leaves a gap."""
    return [float(f"{value:.6g}") if value is not None and isfinite(value) else None for value in values]


def _cell(cell: str | Cell) -> str:
    if isinstance(cell, str):
        return f"<td>{_html(cell)}</td>"
    return f'<td data-value="{cell[1] or 0:.9g}">{_html(cell[0])}</td>'


def _html(text: object) -> str:
    return escape(_encodable(text))


def _encodable(text: object) -> str:
    return printable(text).encode(errors="backslashreplace").decode()
