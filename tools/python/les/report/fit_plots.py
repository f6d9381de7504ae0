"""The figures of a fit's page."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from les.fit import Fit
from les.report.figures import COLOURS, GREY, INK, embed, path_axes, shades
from les.report.markup import Html, number

_MOST_LINES = 3000
_MOST_VECTOR_POINTS = 5000  # past this, a bitmap keeps the page small
_MOST_LEGEND_KEYS = 12
_SMALLEST_GAP = 1e-16
_SHAPE_NAMES = {"les": "alpha", "adaptive-les": "alpha", "sparse-group-lasso": "mix", "group-bridge": "power"}


def shape_name(fit: Fit) -> str | None:
    return _SHAPE_NAMES.get(fit.info["penalty"])


def shape_label(fit: Fit, shape: float) -> str:
    return f"{shape_name(fit)} = {number(shape)}" if shape_name(fit) else fit.info["penalty"]


def leading_groups(fit: Fit) -> list[int]:
    """The groups that get a colour: those with the largest coefficients, the chosen fit's first."""
    sizes = fit.nonzeros["coefficient"].abs()
    by_feature = pd.DataFrame({"chosen": sizes.where(fit.nonzeros["fit"] == fit.chosen, 0), "ever": sizes})
    by_feature = by_feature.groupby(fit.nonzeros["feature"]).max()
    by_group = fit.membership.join(by_feature, on="feature", how="inner").groupby("group").max()
    return list(by_group.sort_values(["chosen", "ever"], ascending=False).index[: len(COLOURS)])


def coefficient_paths(fit: Fit, shape: float, leaders: list[int]) -> Html:
    rows = fit.path[fit.path["shape"] == shape]
    nonzeros = fit.nonzeros[fit.nonzeros["fit"].isin(rows.index)]
    peaks = nonzeros["coefficient"].abs().groupby(nonzeros["feature"]).max()
    drawn = peaks.nlargest(_MOST_LINES).index
    lines = nonzeros[nonzeros["feature"].isin(drawn)].pivot(
        index="feature", columns="fit", values="coefficient"
    )
    lines = lines.reindex(columns=rows.index).fillna(0)

    axes = path_axes(f"log {fit.effect}" if fit.effect else "coefficient", rows["lambda"])
    axes.plot(rows["lambda"], np.zeros(len(rows)), color=GREY, linewidth=0.8)
    legend = []
    for colour, group in zip(COLOURS, leaders, strict=False):
        inside = lines.index.isin(fit.membership["feature"][fit.membership["group"] == group])
        if inside.any():
            _draw_lines(axes, rows["lambda"], lines[inside], colour)
            legend.append((colour, fit.group_names[group]))
        lines = lines[~inside]
    if len(lines):
        _draw_lines(axes, rows["lambda"], lines, GREY)
        legend.append((GREY, "other groups"))

    text = f"Coefficient paths at {shape_label(fit, shape)}" if shape_name(fit) else "Coefficient paths"
    text += ", in the data's units."
    if len(drawn) < len(peaks):
        text += f" These are the largest {len(drawn):,} of {len(peaks):,} that leave zero."
    if fit.chosen in rows.index:
        axes.axvline(rows["lambda"][fit.chosen], color=INK, linestyle="--", linewidth=1)
        text += " The dashed line is the chosen fit."
    return embed(axes, text, legend)


def _draw_lines(axes: Axes, lambdas: pd.Series, lines: pd.DataFrame, colour: str) -> None:
    values = lines.to_numpy(float)
    if len(lambdas) == 1:
        axes.plot(np.repeat(lambdas.to_numpy(), len(values)), values, ".", color=colour)
        return
    minor = colour == GREY
    points = np.stack([np.broadcast_to(lambdas, values.shape), values], axis=-1)
    collection = LineCollection(
        list(points), colors=colour, linewidths=0.6 if minor else 1.3, zorder=2 - minor
    )
    collection.set_rasterized(values.size > _MOST_VECTOR_POINTS / (1 if minor else 5))
    axes.add_collection(collection)
    axes.autoscale_view()


def _curves(fit: Fit, axes: Axes, values: pd.Series, dots: bool = False) -> list[tuple[str, str]]:
    """Draws one curve a shape, and returns the legend."""
    by_shape = fit.path.groupby("shape")
    legend = []
    for colour, (shape, rows) in zip(shades(len(by_shape)), by_shape, strict=True):
        style = "." if dots or len(rows) == 1 else "-"
        many = len(values) > _MOST_VECTOR_POINTS / (5 if dots else 1)
        axes.plot(rows["lambda"], values[rows.index], style, color=colour, markersize=4, rasterized=many)
        legend.append((colour, shape_label(fit, shape)))
    return legend[:: -(-len(legend) // _MOST_LEGEND_KEYS)] if shape_name(fit) else []


def score_curves(fit: Fit, column: str, label: str) -> Html:
    values = fit.path[column].replace([np.inf, -np.inf], np.nan)
    axes = path_axes(label, fit.path["lambda"])
    legend = _curves(fit, axes, values)
    text = label[0].upper() + label[1:] + (f" for each {shape_name(fit)}." if shape_name(fit) else ".")
    if fit.chosen is not None:
        chosen = fit.path.loc[fit.chosen]
        axes.plot(chosen["lambda"], values[fit.chosen], "o", color=COLOURS[1], markeredgecolor=INK)
        text += " The dot is the chosen fit."
        if column == "cv_mean":
            rows = fit.path[fit.path["shape"] == chosen["shape"]]
            low, high = (values[rows.index] + sign * rows["cv_se"] for sign in (-1, 1))
            axes.fill_between(rows["lambda"], low, high, color=GREY, alpha=0.35, linewidth=0)
            text += " The band is one standard error around its curve."
    return embed(axes, text, legend)


def gaps(fit: Fit, column: str, description: str) -> Html:
    label = "distance from stationarity" if fit.info["penalty"] == "group-bridge" else "relative duality gap"
    axes = path_axes(label, fit.path["lambda"])
    axes.set_yscale("log")
    values, tolerance = fit.path[column].clip(lower=_SMALLEST_GAP), fit.info["tolerance"]
    legend = _curves(fit, axes, values, dots=True)
    axes.axhline(tolerance, color=INK, linestyle="--", linewidth=1)
    text = f"{description} The dashed line is the tolerance, {tolerance:g}."
    if (missed := values > tolerance).any():
        axes.plot(fit.path["lambda"][missed], values[missed], "x", color="#c00000")
        text += " Crosses missed it."
    return embed(axes, text, legend)
