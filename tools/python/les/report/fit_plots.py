"""The figures of a fit's page."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.ticker import MaxNLocator

from les.fit import Fit
from les.report.figures import COLOURS, GREY, INK, MOST_VECTOR_POINTS, embed, path_axes, set_log_ticks, shades
from les.report.markup import Html, number

_MOST_LINES = 3000
_MOST_LEGEND_KEYS = 12
_SMALLEST_GAP = 1e-4  # of the tolerance; an empty fit's gap of 0 would flatten the rest
_SHAPE_NAMES = {"les": "alpha", "adaptive-les": "alpha", "sparse-group-lasso": "mix", "group-bridge": "power"}


def shape_name(fit: Fit) -> str | None:
    return _SHAPE_NAMES.get(fit.info["penalty"])


def shape_label(fit: Fit, shape: float) -> str:
    return f"{shape_name(fit)} = {number(shape)}" if shape_name(fit) else fit.info["penalty"]


def effect_label(fit: Fit) -> str:
    return "raw coefficient" if fit.feature_sd is None else "standardised coefficient"


def best_fit(fit: Fit) -> int | None:
    """The row of least cross-validated error."""
    errors = fit.path.get("cv_mean")
    return int(errors.idxmin()) if errors is not None and np.isfinite(errors).any() else None


def _marked_fits(fit: Fit) -> dict[int, str]:
    """The chosen row, and the best or the one-SE one where that is another, with what to call them."""
    marked = {} if fit.chosen is None else {fit.chosen: "the chosen fit"}
    for index, words in ((best_fit(fit), "the best fit"), (fit.one_se, "the one-SE fit")):
        if index is not None:
            marked.setdefault(index, words)
    return marked


def _draw_marks(fit: Fit, axes: Axes, rows: pd.DataFrame) -> str:
    """A line at each marked fit among the rows. Returns their caption."""
    text = ""
    for (index, words), style in zip(_marked_fits(fit).items(), ("dashed", "dotted"), strict=False):
        if index in rows.index:
            axes.axvline(rows["lambda"][index], color=INK, linestyle=style, linewidth=1)
            text += f" The {style} line is {words}."
    return text


def leading_groups(fit: Fit) -> list[int]:
    """The groups that get a colour: those with the largest effects, in the chosen fit or else anywhere."""
    squares = fit.effects() ** 2
    by_feature = pd.DataFrame(
        {"chosen": squares.where(fit.nonzeros["fit"] == fit.chosen, 0), "ever": squares}
    )
    by_feature = by_feature.groupby(fit.nonzeros["feature"]).max()
    by_group = fit.membership.join(by_feature, on="feature", how="inner").groupby("group").sum()
    return list(by_group.sort_values(["chosen", "ever"], ascending=False).index[: len(COLOURS)])


def coefficient_paths(fit: Fit, shape: float, leaders: list[int]) -> Html:
    rows = fit.path[fit.path["shape"] == shape]
    nonzeros = fit.nonzeros.assign(coefficient=fit.effects())[fit.nonzeros["fit"].isin(rows.index)]
    peaks = nonzeros["coefficient"].abs().groupby(nonzeros["feature"]).max()
    drawn = peaks.nlargest(_MOST_LINES).index
    lines = nonzeros[nonzeros["feature"].isin(drawn)].pivot(
        index="feature", columns="fit", values="coefficient"
    )
    lines = lines.reindex(columns=rows.index).fillna(0)

    axes = path_axes(effect_label(fit), rows["lambda"])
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
    text += (
        ", in the data's units." if fit.feature_sd is None else ", for one standard deviation of each column."
    )
    if len(drawn) < len(peaks):
        text += f" These are the largest {len(drawn):,} of {len(peaks):,} that leave zero."
    return embed(axes, text + _draw_marks(fit, axes, rows), legend)


def sizes(fit: Fit, shape: float) -> Html:
    rows = fit.path[fit.path["shape"] == shape]
    axes = path_axes("selected", rows["lambda"])
    legend = list(zip(COLOURS, ("features", "groups"), strict=False))
    for (colour, unit), width in zip(legend, (2.5, 1.3), strict=True):
        style = "." if len(rows) == 1 else "-"
        axes.plot(rows["lambda"], rows[f"n_{unit}"], style, color=colour, linewidth=width)
    if rows["n_features"].max() > 100:
        axes.set_yscale("symlog", linthresh=1, linscale=0.3)
        axes.yaxis.set_major_formatter("{x:,.0f}")
    else:
        axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set_ylim(bottom=0)
    text = f"The model's size at {shape_label(fit, shape)}." if shape_name(fit) else "The model's size."
    return embed(axes, text + _draw_marks(fit, axes, rows), legend)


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
    collection.set_rasterized(values.size > MOST_VECTOR_POINTS / (1 if minor else 5))
    axes.add_collection(collection)
    axes.autoscale_view()


def _curves(fit: Fit, axes: Axes, values: pd.Series, dots: bool = False) -> list[tuple[str, str]]:
    """Draws one curve a shape, and returns the legend."""
    by_shape = fit.path.groupby("shape")
    legend = []
    for colour, (shape, rows) in zip(shades(len(by_shape)), by_shape, strict=True):
        style = "." if dots or len(rows) == 1 else "-"
        many = len(values) > MOST_VECTOR_POINTS / (5 if dots else 1)
        axes.plot(rows["lambda"], values[rows.index], style, color=colour, markersize=4, rasterized=many)
        legend.append((colour, shape_label(fit, shape)))
    return legend[:: -(-len(legend) // _MOST_LEGEND_KEYS)] if shape_name(fit) else []


def _focus_on_best(fit: Fit, axes: Axes, column: str, values: pd.Series) -> str:
    """Cuts the axis short of far values, such as the first fit's, that would flatten the rest."""
    if values.isna().all():
        return ""
    sign = -1 if column.endswith(("auc", "c_index")) else 1
    best = (sign * values).idxmin()
    distances = (values - values[best]).abs()
    needed = [3 * distances.median(), *(1.5 * distances[list(_marked_fits(fit))])]
    error = fit.path["cv_se"][best] if column == "cv_mean" else 0
    reach = np.nanmax([*needed, 4 * error])
    if not 0 < 2 * reach < distances.max():
        return ""
    margin = np.nanmax([0.05 * reach, 1.2 * error])
    axes.set_ylim(*sorted((values[best] - sign * margin, values[best] + sign * reach)))
    return f" The axis is cut; the curves reach {number(values[distances.idxmax()])}."


def score_curves(fit: Fit, column: str, label: str) -> Html:
    values = fit.path[column].replace([np.inf, -np.inf], np.nan)
    axes = path_axes(label, fit.path["lambda"])
    legend = _curves(fit, axes, values)
    text = label[0].upper() + label[1:] + (f" for each {shape_name(fit)}." if shape_name(fit) else ".")
    markers = (("dot", "o", COLOURS[1]), ("diamond", "D", "white"))
    for (index, words), (noun, marker, colour) in zip(_marked_fits(fit).items(), markers, strict=False):
        axes.plot(fit.path["lambda"][index], values[index], marker, color=colour, markeredgecolor=INK)
        text += f" The {noun} is {words}."
    if fit.chosen is not None and column == "cv_mean":
        rows = fit.path[fit.path["shape"] == fit.path["shape"][fit.chosen]]
        low, high = (values[rows.index] + sign * rows["cv_se"] for sign in (-1, 1))
        axes.fill_between(rows["lambda"], low, high, color=GREY, alpha=0.35, linewidth=0)
        text += " The band is one standard error around the chosen curve."
    return embed(axes, text + _focus_on_best(fit, axes, column, values), legend)


def gaps(fit: Fit, column: str, description: str) -> Html:
    label = "distance from stationarity" if fit.info["penalty"] == "group-bridge" else "relative duality gap"
    axes = path_axes(label, fit.path["lambda"])
    axes.set_yscale("log")
    tolerance = fit.info["tolerance"]
    floor = _SMALLEST_GAP * tolerance
    values = fit.path[column].clip(lower=floor)
    drawn = [tolerance, *values[np.isfinite(values)]]
    set_log_ticks(axes.yaxis, min(drawn), max(drawn))
    legend = _curves(fit, axes, values, dots=True)
    axes.axhline(tolerance, color=INK, linestyle="--", linewidth=1)
    text = f"{description} The dashed line is the tolerance, {tolerance:g}."
    if (values == floor).any():
        text += f" Gaps under {floor:g} are drawn there."
    if (missed := values > tolerance).any():
        axes.plot(fit.path["lambda"][missed], values[missed], "x", color="#c00000")
        text += " Crosses missed it."
    return embed(axes, text, legend)
