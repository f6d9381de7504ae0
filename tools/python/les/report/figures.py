"""Figures as inline SVG. Users' names never reach matplotlib: legends are HTML."""

import io
import re
from collections.abc import Iterable

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.layout_engine import TightLayoutEngine
from matplotlib.ticker import LogLocator, NullLocator
from numpy.typing import ArrayLike

from les.report.markup import Html, name, tag

COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#6a3d9a", "#8c564b", "#9a9a00")
GREY = "#b9bfc9"
INK = "#1d2430"
MOST_VECTOR_POINTS = 5000  # past this, a bitmap keeps the page small


def shades(count: int) -> list[str]:
    """Colours for ordered values."""
    return [to_hex(colour) for colour in matplotlib.colormaps["viridis"](np.linspace(0, 0.88, count))]


def new_axes(height: float = 3.6, width: float = 5.6) -> Axes:
    axes = Figure(figsize=(width, height), layout=TightLayoutEngine(pad=0.3)).subplots()
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color="#eceff3")
    axes.set_axisbelow(True)
    return axes


def set_log_ticks(axis: Axis, lowest: float, highest: float) -> None:
    """Plain numbers and no minor ticks: matplotlib's own collide on a short axis, and are slow to draw."""
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if highest < 100 * lowest else (1,)))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_locator(NullLocator())


def path_axes(label: str, lambdas: ArrayLike) -> Axes:
    """Lambda falls to the right, the way the path is walked."""
    axes = new_axes()
    lambdas = np.asarray(lambdas)
    if lambdas.min() > 0:
        axes.set_xscale("log")
        set_log_ticks(axes.xaxis, lambdas.min(), lambdas.max())
    axes.set(xlabel="lambda", ylabel=label)
    axes.invert_xaxis()
    return axes


def embed(axes: Axes, description: str, legend: Iterable[tuple[str, str]] = ()) -> Html:
    """`legend` holds pairs of a colour and a label."""
    drawing = io.StringIO()
    figure = axes.figure
    assert isinstance(figure, Figure)
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "les", "svg.image_inline": True}):
        figure.savefig(
            drawing, format="svg", dpi=160, metadata=dict.fromkeys(("Creator", "Date", "Format", "Type"))
        )
    svg = drawing.getvalue()
    # Every figure numbers its parts alike, and ids must be unique in a page.
    svg = re.sub(r'<g id="[^"]*"', "<g", svg[svg.index("<svg") :])
    keys = (tag("li", tag("i", style=f"background:{colour}"), name(label)) for colour, label in legend)
    caption = tag("figcaption", tag("ul", *keys, class_="legend"), tag("p", description, class_="note"))
    return tag("figure", Html(svg), caption)
