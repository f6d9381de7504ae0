"""A value of each variant, along the genome."""

import re

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from numpy.typing import ArrayLike, NDArray

from les.report.figures import COLOURS, MOST_VECTOR_POINTS, new_axes

_NARROWEST_LABELLED = 0.008  # of the genome


class GenomePlot:
    """Chromosomes lie side by side, each from its first variant to its last. One alone is in megabases."""

    def __init__(self, genome: pd.DataFrame, label: str) -> None:
        self.axes: Axes = new_axes(height=3, width=11.5)
        self.axes.set_ylabel(label)
        self.axes.grid(visible=False, axis="x")
        self._codes = genome["chromosome"].cat.codes.to_numpy()
        self._positions = genome["position"].to_numpy()
        ends = genome["position"].groupby(self._codes).agg(["min", "max"]) / 1e6
        self._shifts = np.zeros(self._codes.max() + 1)
        names = [_plain(name) for name in genome["chromosome"].cat.categories[ends.index]]
        if len(ends) == 1:
            self.axes.set_xlabel(f"chromosome {names[0]}, in Mb")
            self.axes.update_datalim([(ends["min"].iloc[0], 0), (ends["max"].iloc[0], 0)])
        else:
            self._lay_out(ends, names)

    def _lay_out(self, ends: pd.DataFrame, names: list[str]) -> None:
        lengths = (ends["max"] - ends["min"]).to_numpy()
        gap = 0.05 * (lengths.mean() or 1)
        widths = lengths + gap
        starts = np.cumsum(widths) - widths
        self._shifts[ends.index] = starts + gap / 2 - ends["min"].to_numpy()
        wide = np.flatnonzero(widths >= _NARROWEST_LABELLED * widths.sum())
        for k in wide[1::2]:
            self.axes.axvspan(starts[k], starts[k] + widths[k], color="#f3f5f8", linewidth=0, zorder=0)
        self.axes.set_xticks((starts + widths / 2)[wide], [names[k] for k in wide], fontsize="small")
        self.axes.tick_params(axis="x", length=0)
        self.axes.set(xlabel="chromosome", xlim=(0, widths.sum()))

    def place(self, features: ArrayLike) -> NDArray[np.float64]:
        """Where these features lie on the axis."""
        chosen = np.asarray(features, int)
        return self._shifts[self._codes[chosen]] + self._positions[chosen] / 1e6

    def points(self, features: ArrayLike, values: ArrayLike, colour: str = COLOURS[0]) -> None:
        places = self.place(features)
        many = len(places) > MOST_VECTOR_POINTS / 5
        self.axes.plot(places, values, "o", color=colour, markersize=3.5, rasterized=many)


def _plain(chromosome: str) -> str:
    """Only harmless characters reach matplotlib."""
    return re.sub(r"[^A-Za-z0-9_.]", "?", re.sub(r"(?i)^chr(?=.)", "", chromosome))[:8]
