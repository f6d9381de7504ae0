"""The page for a result of `les fit`."""

from collections.abc import Iterator

from les.fit import Fit
from les.report import fit_plots as plots
from les.report.findings import findings, label
from les.report.markup import Html, facts, name, number, page, row, tag
from les.report.search_section import search_section

_MOST_PANELS = 12
_RANKINGS = ("auc", "c_index")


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
    if rule in ("cv", "cv-1se", "holdout"):
        prefix, column, how = (
            ("holdout", "holdout_error", "holdout")
            if rule == "holdout"
            else ("cv", "cv_mean", "cross-validated")
        )
        others = (score for score in ("deviance", "misclassification", *_RANKINGS) if score != measure)
        minimised = f"1 − {label(fit, measure)}" if measure in _RANKINGS else label(fit, measure)
        labels = {column: f"{how} {minimised}", **{f"{prefix}_{s}": f"{how} {label(fit, s)}" for s in others}}
    elif rule == "none":
        labels = {"rss": "residual sum of squares" if family == "gaussian" else "deviance"}
    else:
        labels = {rule: rule.upper()}
    return {column: text for column, text in labels.items() if column in fit.path}


def _paths(fit: Fit) -> Iterator[Html]:
    yield tag("h2", "Path and tuning")
    leaders = plots.leading_groups(fit)
    shape = fit.path["shape"][fit.chosen or 0]
    curves = [plots.score_curves(fit, column, words) for column, words in _scores(fit).items()]
    yield row(plots.coefficient_paths(fit, shape, leaders), *curves, plots.sizes(fit, shape))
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
    search = search_section(fit, next(iter(_scores(fit).values()), "error"))
    sections = [_problem(fit), *findings(fit), *_paths(fit), *search, *_convergence(fit)]
    return page("les fit", fit.info, fit.warnings, sections)
