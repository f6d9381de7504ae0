"""HTML in which every plain string is escaped, so that users' names stay text."""

import html
import math
import re
from collections.abc import Iterable, Mapping
from importlib import resources
from typing import Any

import pandas as pd

_LONGEST_NAME = 80
_OPEN_ROWS = 15
_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"


class Html(str):
    """Markup that is ready, and is not escaped again."""


def _escape(value: object) -> str:
    if isinstance(value, Html):
        return value
    return html.escape(re.sub(r"[\x00-\x08\x0b-\x1f\x7f]", "\ufffd", str(value)))


def join(parts: Iterable[object]) -> Html:
    return Html("".join(map(_escape, parts)))


def tag(element: str, *children: object, **attributes: str) -> Html:
    """Write `class_` for the attribute `class`."""
    written = "".join(f' {key.rstrip("_")}="{_escape(value)}"' for key, value in attributes.items())
    return Html(f"<{element}{written}>{join(children)}</{element}>")


def name(text: object) -> Html:
    """A very long name is cut, and shown whole under the pointer."""
    text = str(text)
    return join([text]) if len(text) <= _LONGEST_NAME else tag("span", text[:_LONGEST_NAME], "…", title=text)


def number(value: float) -> str:
    if math.isnan(value):
        return "–"
    return f"{value:,.0f}" if 1e4 <= abs(value) < 1e12 else f"{value:.4g}"


def note(text: str) -> Html:
    return tag("p", text, class_="note")


def row(*parts: Html) -> Html:
    """Side by side, where the window is wide enough."""
    return tag("div", *(tag("div", part) for part in parts), class_="row")


def facts(values: Mapping[str, object]) -> Html:
    return tag("dl", *(tag("div", tag("dt", key), tag("dd", value)) for key, value in values.items()))


def cell(text: str, **attributes: str) -> Html:
    """A ready cell for `table`, aligned as a number."""
    return tag("td", text, class_="number", **attributes)


def shaded(text: str, share: float) -> Html:
    """A ready cell whose colour deepens with a share from 0 to 1."""
    return cell(text, style=f"background:rgba(0,114,178,{0.5 * share:.2f})")


def table(frame: pd.DataFrame, limit: int | None = None, caption: str = "", total: int | None = None) -> Html:
    """The first `limit` rows, folded when they are many. Values are names, numbers, or ready cells.

    `total` counts all rows, when `frame` holds only the first of them.
    """

    def entry(value: Any) -> Html:
        if isinstance(value, Html):
            return value
        return tag("td", name(value)) if isinstance(value, str) else cell(number(value))

    shown = frame.iloc[:limit]
    rows = [[entry(value) for value in values] for values in shown.itertuples(index=False)]
    aligned = [first.startswith('<td class="number"') for first in rows[0]] if rows else []
    titles = [
        tag("th", text, class_="number" if right else "") for text, right in zip(shown, aligned, strict=False)
    ]
    n_open = _OPEN_ROWS if len(rows) > _OPEN_ROWS + 5 else len(rows)
    parts = [tag("caption", caption), tag("thead", tag("tr", *titles))]
    parts.append(tag("tbody", *(tag("tr", *cells) for cells in rows[:n_open])))
    below = []
    if folded := rows[n_open:]:
        parts.append(tag("tbody", *(tag("tr", *cells) for cells in folded), class_="folded"))
        below.append(tag("details", tag("summary", f"{len(folded):,} more rows")))
    if (total := total or len(frame)) > len(rows):
        below.append(note(f"This page holds the first {len(rows):,} of {total:,} rows; les show lists all."))
    return tag("div", tag("table", *parts), *below, class_="table")


def _provenance(info: Mapping[str, Any]) -> Html:
    keys = ("version", "seed", "ranks", "ranks_per_fit", "input_fingerprint")
    return join(
        [
            tag("h2", "How it was made"),
            tag("pre", info.get("command", "")),
            facts({key.replace("_", " ").capitalize(): info[key] for key in keys if key in info}),
            tag("details", tag("summary", "All settings"), tag("pre", info.get("settings", ""))),
        ]
    )


def page(title: str, info: Mapping[str, Any], warnings: list[str], sections: Iterable[Html]) -> str:
    style = Html(resources.files("les.report").joinpath("style.css").read_text("utf-8"))
    head = Html(
        '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">'
    )
    if missed := info.get("unconverged", 0):
        warnings = [f"Fits that missed the tolerance, those in folds included: {missed:,}.", *warnings]
    alerts = (tag("p", warning, class_="warning") for warning in warnings)
    body = tag("body", tag("h1", title), *alerts, *sections, _provenance(info))
    head = tag("head", head, tag("title", title), tag("style", style))
    return f"<!DOCTYPE html>\n{tag('html', head, body, lang='en')}\n"
