"""The result of `les fit`."""

from typing import Any

import h5py
import numpy as np
import pandas as pd

from les._files import read_attributes, read_texts

_EFFECTS = {"cox": "hazard ratio", "poisson": "rate ratio"}


class Fit:
    """A path of fits, and the one that tuning chose. Coefficients are in the data's units."""

    def __init__(self, file: h5py.File) -> None:
        #: The root attributes: penalty, family, tune, the provenance and so on.
        self.info: dict[str, Any] = read_attributes(file)
        self.warnings: list[str] = list(read_texts(file, "warnings"))
        self.feature_names = read_texts(file, "feature_names")
        self.group_names = read_texts(file, "group_names")
        #: What exp(coefficient) is called, for a Cox or Poisson fit.
        self.effect: str | None = _EFFECTS.get(self.info["family"])
        #: For a binomial response or a Cox fit's event, the labels of 0 and of 1.
        self.classes: list[str] = list(read_texts(file, "schema/classes"))
        #: The chosen row of `path`; None after `--tune none`.
        self.chosen: int | None = int(file["model/index"][()]) if "model" in file else None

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
        return self._with_ratios(table)

    def unpenalized(self, fit: int | None = None) -> pd.DataFrame:
        """The same for the covariates."""
        values = self.covariates.loc[self._row(fit)].astype(float)
        return self._with_ratios(values.rename_axis("covariate").to_frame("coefficient"))

    def _with_ratios(self, table: pd.DataFrame) -> pd.DataFrame:
        if self.effect:
            with np.errstate(over="ignore"):
                table[self.effect.replace(" ", "_")] = np.exp(table["coefficient"])
        return table

    def groups(self, fit: int | None = None) -> pd.DataFrame:
        """The selected groups by name: their size, non-zero coefficients, and the Euclidean norm of those."""
        members = self.membership.merge(self._selected(fit), on="feature")
        squares = (members["coefficient"] ** 2).groupby(members["group"])
        table = pd.DataFrame({"selected": squares.size(), "norm": np.sqrt(squares.sum())})
        table.insert(0, "size", np.bincount(self.membership["group"])[table.index])
        return table.set_axis(pd.Index(self.group_names[table.index], name="group"))

    def coefficient_path(self) -> pd.DataFrame:
        """One row a fit, one column for each feature that is non-zero somewhere on the path."""
        features, column = np.unique(self.nonzeros["feature"], return_inverse=True)
        values = np.zeros((len(self.path), len(features)))
        values[self.nonzeros["fit"], column] = self.nonzeros["coefficient"]
        return pd.DataFrame(values, index=self.path.index, columns=self.feature_names[features])
