"""The page for a result of `les fit`."""

from collections.abc import Iterator

import pandas as pd

from les.fit import Fit
from les.report import fit_plots as plots
from les.report.markup import Html, facts, name, note, number, page, row, table, tag

_MOST_ROWS = 200
_MOST_PANELS = 12
_DEVIANCES = {"gaussian": "mean squared error", "cox": "deviance per event"}
_RANKINGS = {"auc": "AUC", "c_index": "C-index"}


def _setting(fit: Fit, key: str) -> str:
    pairs = (line.partition(" = ") for line in fit.info.get("options", "").splitlines())
    return next((value for option, _, value in pairs if option == key), "")


def _problem(fit: Fit) -> Html:
    values: dict[str, object] = {
        "Response": name(fit.info["response"]),
        "Family": fit.info["family"],
        "Rows": f"{fit.info['n_rows']:,}",
        "Features": f"{len(fit.feature_names):,}",
        "Groups": f"{len(fit.group_names):,}",
        "Penalty": fit.info["penalty"],
        "Tuning": fit.info["tune"],
    }
    if fit.info["family"] == "binomial":
        values["Case class"] = name(fit.classes[1])
    if event := fit.info.get("event"):
        values["Event"] = name(f"{event} = {fit.classes[1]}" if fit.classes else event)
    if offset := fit.info.get("offset"):
        values["Offset"] = name(offset)
    if weights := _setting(fit, "weights"):
        values["Weights"] = name(weights)
    return facts(values)


def _scores(fit: Fit) -> dict[str, str]:
    """The columns of the path that tuning looked at, the deciding one first, with their labels."""
    rule, family, measure = fit.info["tune"], fit.info["family"], fit.info["measure"].replace("-", "_")

    def label(score: str) -> str:
        return _DEVIANCES.get(family, score) if score == "deviance" else _RANKINGS.get(score, score)

    if rule in ("cv", "cv-1se", "holdout"):
        prefix, column, how = (
            ("holdout", "holdout_error", "holdout")
            if rule == "holdout"
            else ("cv", "cv_mean", "cross-validated")
        )
        others = (score for score in ("deviance", "misclassification", *_RANKINGS) if score != measure)
        minimised = f"1 − {label(measure)}" if measure in _RANKINGS else label(measure)
        labels = {column: f"{how} {minimised}", **{f"{prefix}_{s}": f"{how} {label(s)}" for s in others}}
    elif rule == "none":
        labels = {"rss": "residual sum of squares" if family == "gaussian" else "deviance"}
    else:
        labels = {rule: rule.upper()}
    return {column: text for column, text in labels.items() if column in fit.path}


def _headed(coefficients: pd.DataFrame) -> pd.DataFrame:
    return coefficients.reset_index().rename(columns=lambda column: column.replace("_", " "))


def _chosen_model(fit: Fit) -> Iterator[Html]:
    yield tag("h2", "Chosen model")
    if fit.chosen is None:
        yield note("No fit was chosen, because the path was not tuned.")
        return
    chosen, groups, coefficients = fit.path.loc[fit.chosen], fit.groups(), fit.coefficients()
    labels = {"lambda": "lambda", "intercept": "Intercept", "df": "df", **_scores(fit), "gap": "Gap"}
    if fit.info["family"] == "cox":
        del labels["intercept"]
    if shape := plots.shape_name(fit):
        labels = {"shape": shape, **labels}
    values = {text: number(chosen[key]) for key, text in labels.items() if pd.notna(chosen.get(key))}
    yield facts(
        {"Groups selected": f"{len(groups):,}", "Features selected": f"{len(coefficients):,}", **values}
    )
    if fit.effect:
        yield note(f"Coefficients are log {fit.effect}s, for one unit of each column.")
    elif fit.classes:
        yield note(f"Coefficients are log odds of {fit.classes[1]} against {fit.classes[0]}.")
    if len(coefficients):
        groups = groups.sort_values("norm", ascending=False)
        coefficients = coefficients.sort_values("coefficient", key=abs, ascending=False)
        yield row(
            table(groups.reset_index(), _MOST_ROWS, "Groups, by the norm of their coefficients"),
            table(_headed(coefficients), _MOST_ROWS, "Non-zero coefficients, by size"),
        )
    else:
        yield note("No feature was selected.")
    if len(fit.covariates.columns):
        yield row(table(_headed(fit.unpenalized()), _MOST_ROWS, "Unpenalised covariates"))


def _paths(fit: Fit) -> Iterator[Html]:
    yield tag("h2", "Path and tuning")
    leaders = plots.leading_groups(fit)
    shape = fit.path["shape"][fit.chosen or 0]
    curves = [plots.score_curves(fit, column, label) for column, label in _scores(fit).items()]
    yield row(plots.coefficient_paths(fit, shape, leaders), *curves)
    if others := [other for other in fit.path["shape"].unique() if other != shape]:
        shown = others[:: -(-len(others) // _MOST_PANELS)]
        panels = row(*(plots.coefficient_paths(fit, other, leaders) for other in shown))
        yield tag(
            "details", tag("summary", f"Coefficient paths at other values of {plots.shape_name(fit)}"), panels
        )


def _convergence(fit: Fit) -> Iterator[Html]:
    yield tag("h2", "Convergence")
    met = f"{fit.path['converged'].sum():,} of {len(fit.path):,}"
    yield facts({"Fits within the tolerance": met, "Largest gap": number(fit.path["gap"].max())})
    panels = {"gap": "Each fit on all rows.", "cv_gap": "The worst fold of each fit."}
    figures = [plots.gaps(fit, column, text) for column, text in panels.items() if column in fit.path]
    yield row(*figures)


def fit_page(fit: Fit) -> str:
    sections = [_problem(fit), *_chosen_model(fit), *_paths(fit), *_convergence(fit)]
    return page("les fit", fit.info, fit.warnings, sections)
