"""The top of a fit's page: how well the chosen model predicts, and what it holds."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from les.fit import Fit
from les.report import fit_plots as plots
from les.report.figures import GREY, embed
from les.report.genome_plot import GenomePlot
from les.report.markup import Html, facts, note, number, row, table, tag

_MOST_ROWS = 200
_HELD_OUT = {"cv": ("cv_mean", "Cross-validated"), "holdout": ("holdout_error", "Holdout")}
_DEVIANCES = {"gaussian": "mean squared error", "cox": "deviance per event"}
_LABELS = {
    "auc": "AUC",
    "c_index": "C-index",
    "r_squared": "R²",
    "standardized_coef": "standardised",
    "standardized_norm": "effect",
    "chromosome": "chr",
}


def label(fit: Fit, column: str) -> str:
    if column == "deviance":
        return _DEVIANCES.get(fit.info["family"], column)
    return _LABELS.get(column, column.replace("_", " "))


def _headed(fit: Fit, frame: pd.DataFrame) -> pd.DataFrame:
    return frame.reset_index().rename(columns=lambda column: label(fit, column))


def _null_model(fit: Fit) -> str:
    parts = ["the covariates"] * bool(len(fit.covariates.columns)) + ["the offset"] * ("offset" in fit.info)
    return f"the null model ({' and '.join(parts)} alone)" if parts else "the null model"


def _side_by_side(fit: Fit, scores: pd.DataFrame, caption: str) -> Html:
    named = {"best": plots.best_fit(fit), "one-SE": fit.one_se}
    if fit.chosen not in named.values():
        named["chosen"] = fit.chosen
    rows = {words: index for words, index in named.items() if index is not None}
    shown = fit.path.loc[list(rows.values()), ["lambda", "n_groups", "n_features"]]
    shown.columns = ["lambda", "groups", "features"]
    shown.insert(0, "model", list(rows))
    if "null" in scores.index:
        shown.loc["null"] = ["null", float("nan"), 0, 0]
    # A fit without features is the null model, though the folds' fits at its lambda need not be empty.
    is_null = (shown["features"] == 0) & ("null" in scores.index)
    scored = ["null" if null else index for index, null in zip(shown.index, is_null, strict=True)]
    for column, values in scores.items():
        shown[label(fit, str(column))] = [values.loc[index] for index in scored]
    return table(shown, caption=caption)


def _accuracy(fit: Fit) -> Iterator[Html]:
    kinds = {rows: words for rows, (column, words) in _HELD_OUT.items() if column in fit.path}
    if not kinds:
        yield tag("p", "No rows were held out, so how well it predicts is not known.", class_="finding")
    for rows, words in kinds.items():
        scores = fit.held_out(rows)
        scores = scores.loc[:, scores.loc[fit.chosen].notna()]
        if not len(scores.columns):
            continue
        lead = scores.iloc[:, 0]
        against = f", against {number(lead['null'])} for {_null_model(fit)}" if "null" in lead.index else ""
        value = tag("strong", number(lead.loc[fit.chosen]))
        finding = [f"{words} {label(fit, str(lead.name))}: ", value, f"{against}."]
        # The folds' fits need not be empty at its lambda, so their figures would flatter it.
        if fit.path.loc[fit.chosen, "n_features"] == 0:
            finding = [f"It predicts no better than {_null_model(fit)}, since it is that model."]
        yield tag("p", *finding, class_="finding")
        yield _side_by_side(fit, scores, f"{words} measures")


def _along_genome(fit: Fit, genome: pd.DataFrame) -> Html:
    plot = GenomePlot(genome, plots.effect_label(fit))
    chosen = fit.nonzeros["fit"] == fit.chosen
    features, effects = fit.nonzeros["feature"][chosen], fit.effects()[chosen]
    plot.axes.axhline(0, color=GREY, linewidth=0.8)
    plot.axes.vlines(
        plot.place(features), 0, effects, color=GREY, linewidth=0.6, rasterized=len(effects) > 1000
    )
    plot.points(features, effects)
    return embed(plot.axes, "The chosen model along the genome. The sign is that of the counted allele.")


def _effects(fit: Fit) -> Iterator[Html]:
    groups, coefficients = fit.ranked_groups(), fit.ranked_coefficients()
    if not len(coefficients):
        yield note("No feature was selected.")
        return
    if fit.feature_sd is None:
        kind = "raw"
        text = "This is an older result. Its coefficients are raw, so their units affect their order."
        yield tag("p", text, class_="warning")
    else:
        kind = "standardised"
        groups = groups.drop(columns="norm")
        if fit.effect:
            after = list(coefficients).index("standardized_coef") + 1
            coefficients.insert(after, "ratio per sd", np.exp(coefficients["standardized_coef"]))
    if fit.genome is not None:
        yield _along_genome(fit, fit.genome)
    tables = (
        table(_headed(fit, groups), _MOST_ROWS, f"Groups, by the norm of their {kind} coefficients"),
        table(_headed(fit, coefficients), _MOST_ROWS, f"Non-zero coefficients, by their {kind} size"),
    )
    # Further columns leave no room for two tables side by side.
    yield from (row(tables[0]), tables[1]) if len(coefficients.columns) > 3 else [row(*tables)]


def findings(fit: Fit) -> Iterator[Html]:
    yield tag("h2", "Chosen model")
    if fit.chosen is None:
        yield note("No fit was chosen, because the path was not tuned.")
        return
    chosen, rule = fit.path.loc[fit.chosen], fit.info["tune"]
    labels = {
        "n_groups": "Groups selected",
        "n_features": "Features selected",
        "shape": plots.shape_name(fit),
    }
    labels |= {"lambda": "lambda", "df": "df", rule: rule.upper()}
    if fit.info["family"] != "cox":
        labels["intercept"] = "Intercept"
    yield facts(
        {text: number(chosen[key]) for key, text in labels.items() if text and pd.notna(chosen.get(key))}
    )
    yield from _accuracy(fit)
    yield from _effects(fit)
    if len(fit.covariates.columns):
        yield row(table(_headed(fit, fit.unpenalized()), _MOST_ROWS, "Unpenalised covariates"))
    text = f"log {fit.effect}s, for" if fit.effect else "for"
    text = f"Coefficients are {text} one unit of each column."
    if fit.feature_sd is not None:
        text += " Standardised ones are for one standard deviation."
    yield note(text)
