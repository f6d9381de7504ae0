"""The result of `les fit`."""

from typing import Any

import h5py
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from les._files import read_attributes, read_texts
from les.genome import read_genome

_RANKINGS = ("auc", "c_index")
_EFFECTS = {"binomial": "odds ratio", "cox": "hazard ratio", "poisson": "rate ratio"}


def _read_search(stored: h5py.Group) -> pd.DataFrame:
    table = pd.DataFrame({name: stored[name][:] for name in ("shape", "n_fits", "best_error")})
    table["stop"] = read_texts(stored, "stop")
    table.attrs.update(read_attributes(stored).items())
    return table


class Fit:
    """A path of fits, and the one that tuning chose. Coefficients are in the data's units."""

    def __init__(self, file: h5py.File) -> None:
        #: The root attributes: penalty, family, tune, the provenance and so on.
        self.info: dict[str, Any] = read_attributes(file)
        self.warnings: list[str] = list(read_texts(file, "warnings"))
        self.feature_names = read_texts(file, "feature_names")
        self.group_names = read_texts(file, "group_names")
        #: What exp(coefficient) is called; None for a Gaussian fit.
        self.effect: str | None = _EFFECTS.get(self.info["family"])
        #: For a binomial response or a Cox fit's event, the labels of 0 and of 1.
        self.classes: list[str] = list(read_texts(file, "schema/classes"))
        #: The chosen row of `path`; None after `--tune none`.
        self.chosen: int | None = int(file["model/index"][()]) if "model" in file else None
        #: The row that the one-SE rule takes; None without cross-validation, and in an older result.
        self.one_se: int | None = int(file["model/index_1se"][()]) if "model/index_1se" in file else None
        #: Each feature's standard deviation on the training rows; None in an older result.
        self.feature_sd: NDArray[np.float64] | None = file["feature_sd"][:] if "feature_sd" in file else None
        #: For PLINK input, each feature's chromosome and position; else None.
        self.genome = read_genome(file)
        #: The null model's intercept and held-out measures, such as cv_deviance; empty in an older result.
        self.null: dict[str, float] = {
            name: float(item[()]) for name, item in file.get("null", {}).items() if item.ndim == 0
        }
        #: One row for each path of a guided or limited search, in the order begun; else None.
        #: Its `attrs` hold patience and alpha_stop.
        self.search = _read_search(file["search"]) if "search" in file else None

        stored = file["path"]
        columns = [name for name, item in stored.items() if getattr(item, "ndim", 0) == 1]
        #: One row a fit: shape, lambda, intercept, gap, and what tuning computed.
        self.path = pd.DataFrame({name: stored[name][:] for name in ["shape", "lambda", *columns]})
        self.path.index.name = "fit"
        for flag in {"converged", "cv_converged"} & set(columns):
            self.path[flag] = self.path[flag] == 1

        #: One row a fit, one column an unpenalised covariate.
        self.covariates = pd.DataFrame(
            stored["covariate_coef"][:] if "covariate_coef" in stored else None,
            index=self.path.index,
            columns=read_texts(file, "covariate_names"),
        )
        #: One row for each non-zero coefficient of each fit. `feature` is a position in `feature_names`.
        self.nonzeros = pd.DataFrame(
            {
                "fit": np.repeat(self.path.index.to_numpy(), np.diff(stored["coef/indptr"][:])),
                "feature": stored["coef/indices"][:],
                "coefficient": stored["coef/data"][:],
            }
        )
        #: One row for each feature of each group, as positions in `group_names` and `feature_names`.
        self.membership = pd.DataFrame(
            {
                "group": np.repeat(np.arange(len(self.group_names)), np.diff(file["membership/indptr"][:])),
                "feature": file["membership/indices"][:],
            }
        )

    def __repr__(self) -> str:
        return f"<les.Fit: {self.info['penalty']}, {len(self.path)} fits, {len(self.feature_names)} features>"

    def _row(self, fit: int | None) -> int:
        if fit is not None:
            return range(len(self.path))[fit]
        if self.chosen is None:
            raise ValueError("no fit was chosen (--tune none); pass the number of a row of `path`")
        return self.chosen

    def _selected(self, fit: int | None) -> pd.DataFrame:
        return self.nonzeros[self.nonzeros["fit"] == self._row(fit)]

    def intercept(self, fit: int | None = None) -> float:
        """Of the chosen fit, or of a row of `path`; likewise below. A Cox model has none, and gives 0."""
        return float(self.path["intercept"][self._row(fit)])

    def coefficients(self, fit: int | None = None) -> pd.DataFrame:
        """The non-zero coefficients by feature name, with the group or groups of each.

        A Cox or Poisson fit also has the column `hazard_ratio` or `rate_ratio`.
        """
        selected = self._selected(fit)
        members = self.membership[self.membership["feature"].isin(selected["feature"])]
        groups = (
            pd.Series(self.group_names[members["group"]], members["feature"]).groupby(level=0).agg("; ".join)
        )
        table = pd.DataFrame(
            {
                "group": groups[selected["feature"]].to_numpy(),
                "coefficient": selected["coefficient"].to_numpy(),
            },
            index=pd.Index(self.feature_names[selected["feature"]], name="feature"),
        )
        # Callers rely on the two columns that a binomial fit's table was released with.
        return table if self.info["family"] == "binomial" else self._with_ratios(table)

    def effects(self) -> pd.Series:
        """For each row of `nonzeros`, the standardised coefficient; in an older result, the raw one."""
        values = self.nonzeros["coefficient"]
        return values if self.feature_sd is None else values * self.feature_sd[self.nonzeros["feature"]]

    def ranked_coefficients(self, fit: int | None = None) -> pd.DataFrame:
        """`coefficients` with any ratio, `standardized_coef` and the place on the genome, the largest first.

        An older result lacks `standardized_coef`, and is ranked by its raw coefficients.
        """
        selected, table = self._selected(fit), self._with_ratios(self.coefficients(fit))
        effects = self.effects()[selected.index].to_numpy()
        if self.feature_sd is not None:
            table["standardized_coef"] = effects
        if self.genome is not None:
            for name, column in self.genome.iloc[selected["feature"]].items():
                table[name] = column.to_numpy()
        return table.iloc[np.argsort(-np.abs(effects), kind="stable")]

    def unpenalized(self, fit: int | None = None) -> pd.DataFrame:
        """The covariates' coefficients, with any ratio."""
        values = self.covariates.loc[self._row(fit)].astype(float)
        return self._with_ratios(values.rename_axis("covariate").to_frame("coefficient"))

    def _with_ratios(self, table: pd.DataFrame) -> pd.DataFrame:
        if self.effect:
            with np.errstate(over="ignore"):
                table[self.effect.replace(" ", "_")] = np.exp(table["coefficient"])
        return table

    def groups(self, fit: int | None = None) -> pd.DataFrame:
        """The selected groups by name: their size, non-zero coefficients, and the Euclidean norm of those."""
        return self._groups(fit).drop(columns="standardized_norm")

    def ranked_groups(self, fit: int | None = None) -> pd.DataFrame:
        """`groups` with `standardized_norm`, the largest first. An older result is ranked by `norm`."""
        table = self._groups(fit).sort_values("standardized_norm", ascending=False, kind="stable")
        return table.drop(columns="standardized_norm") if self.feature_sd is None else table

    def _groups(self, fit: int | None) -> pd.DataFrame:
        selected = self._selected(fit)
        members = self.membership.merge(selected.assign(effect=self.effects()[selected.index]), on="feature")
        squares = (members[["coefficient", "effect"]] ** 2).groupby(members["group"])
        norms = np.sqrt(squares.sum())
        table = pd.DataFrame(
            {"selected": squares.size(), "norm": norms["coefficient"], "standardized_norm": norms["effect"]}
        )
        table.insert(0, "size", np.bincount(self.membership["group"])[table.index])
        return table.set_axis(pd.Index(self.group_names[table.index], name="group"))

    def held_out(self, rows: str = "cv") -> pd.DataFrame:
        """The measures on the folds (`cv`) or on the `holdout` set, the most telling first.

        One row a fit, and a last one, "null", for the null model. `r_squared` or `deviance_explained` is the
        share of that model's deviance that a fit explains; an older result lacks both it and that row.
        """
        errors = {"cv": "cv_mean", "holdout": "holdout_error"}[rows]
        if errors not in self.path:
            raise ValueError(f"this fit has no {rows} rows")
        names = [
            name for name in (*_RANKINGS, "deviance", "misclassification") if f"{rows}_{name}" in self.path
        ]
        # A family's only measure has no column of its own.
        columns = {name: f"{rows}_{name}" for name in names} or {"deviance": errors}
        table = pd.DataFrame({name: self.path[column] for name, column in columns.items()})
        if self.null:
            table.loc["null"] = [self.null.get(f"{rows}_{name}", np.nan) for name in table]
            null = table["deviance"]["null"]
            share = "r_squared" if self.info["family"] == "gaussian" else "deviance_explained"
            explained = 1 - table["deviance"] / (null if null > 0 else np.nan)
            table.insert(list(table).index("deviance"), share, explained)
        return table

    def coefficient_path(self) -> pd.DataFrame:
        """One row a fit, one column for each feature that is non-zero somewhere on the path."""
        features, column = np.unique(self.nonzeros["feature"], return_inverse=True)
        values = np.zeros((len(self.path), len(features)))
        values[self.nonzeros["fit"], column] = self.nonzeros["coefficient"]
        return pd.DataFrame(values, index=self.path.index, columns=self.feature_names[features])
