"""The page for a result of `les splits` or `les simulate`."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from les.report.figures import COLOURS, INK, embed, new_axes
from les.report.markup import Html, cell, facts, note, number, page, row, shaded, table, tag
from les.study import Study

_MOST_ROWS = 100
_LABELS = {
    "model_error": "model error",
    "mse": "test MSE",
    "deviance": "test deviance",
    "auc": "AUC",
    "c_index": "C-index",
    "n_features": "features selected",
    "n_groups": "groups selected",
}


def _summary(study: Study, example: str | None) -> Html:
    summary = study.summary() if example is None else study.summary().loc[example]
    shown = summary.index.to_frame(index=False)
    for score in study.scores:
        shown[_LABELS.get(score, score)] = pd.Series(
            [
                cell(number(mean) + ("" if math.isnan(error) else f" ({error:.2g})"))
                for mean, error in zip(summary[score], summary[f"{score}_se"], strict=True)
            ],
            dtype=object,
        )
    return table(shown, caption="Means, with standard errors")


def _spread(replicates: pd.DataFrame, score: str) -> Html:
    """One bar a method: the middle half of the replicates, within a line from 5% to 95%."""
    by_method = replicates.groupby(["penalty", "tune"], sort=False)[score]
    colours = dict(zip(replicates["tune"].unique(), COLOURS, strict=False))
    axes = new_axes(height=0.9 + 0.26 * len(by_method))
    labels = []
    for place, ((penalty, tune), values) in enumerate(by_method):
        axes.plot(values.quantile([0.05, 0.95]), [place] * 2, color=colours[tune], linewidth=1)
        axes.plot(
            values.quantile([0.25, 0.75]),
            [place] * 2,
            color=colours[tune],
            linewidth=7,
            solid_capstyle="butt",
        )
        axes.plot(values.mean(), place, "o", color="white", markeredgecolor=INK, markersize=5)
        labels.append(f"{penalty}, {tune}")
    axes.set_yticks(range(len(labels)), labels, parse_math=False)
    axes.locator_params(axis="x", nbins=5)
    axes.set(xlabel=_LABELS.get(score, score), ylim=(len(labels) - 0.5, -0.5))
    return embed(axes, "")


def _frequencies(study: Study, counts: pd.DataFrame, in_truth: pd.Series | None) -> Html:
    unit = counts.index.name
    totals = counts.to_numpy().sum(axis=1)
    order = np.argsort(-totals, kind="stable")[: min(_MOST_ROWS, np.count_nonzero(totals))]
    if not len(order):
        return note(f"No {unit} was ever selected.")
    shown = pd.DataFrame({unit: counts.index[order].astype(str)})
    if in_truth is not None:
        shown["in the true model"] = np.where(in_truth.to_numpy()[order], "yes", "no")
    for (penalty, tune), column in counts.iloc[order].items():
        shares = column / study.n_replicates
        cells = [shaded(f"{share:.0%}", share) for share in shares]
        shown[f"{penalty}, {tune}"] = pd.Series(cells, dtype=object)
    caption = (
        f"How often each {unit} was selected: {len(order):,} of {len(counts):,}, the most frequent first"
    )
    return table(shown, caption=caption)


def _comparison(study: Study, example: str | None) -> Iterator[Html]:
    replicates = study.replicates
    true_features = true_groups = None
    if example is not None:
        replicates = replicates[replicates["example"] == example]
        sizes = study.designs[example]["group_sizes"]
        true_features = pd.Series(study.designs[example]["coef"] != 0)
        true_groups = true_features.groupby(np.repeat(np.arange(len(sizes)), sizes)).any()
    yield tag("h2", "Methods side by side" if example is None else f"Example {example}")
    yield _summary(study, example)
    yield row(*(_spread(replicates, score) for score in study.scores))
    yield note("Dots are means. Bars hold the middle half of the replicates, and lines run from 5% to 95%.")
    yield tag("h3", "Selection frequencies")
    yield _frequencies(study, study.group_frequency(example), true_groups)
    yield _frequencies(study, study.feature_frequency(example), true_features)


def study_page(study: Study) -> str:
    info, warnings = study.info, study.warnings
    if info["shard_count"] > 1:
        shard = f"{info['shard_index']}/{info['shard_count']}"
        warnings = [f"This is only shard {shard} of the study; les merge joins the shards.", *warnings]
    sections = [facts({"Replicates": f"{study.n_replicates:,}", "Family": info["family"]})]
    if study.n_replicates:
        for example in study.designs or [None]:
            sections += _comparison(study, example)
    return page(f"les {info['kind']}", info, warnings, sections)
