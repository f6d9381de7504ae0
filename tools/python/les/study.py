"""The results of `les splits` and `les simulate`."""

from typing import Any

import h5py
import numpy as np
import pandas as pd

from les._files import read_attributes, read_texts

_SCORES = (
    *("model_error", "sensitivity", "specificity"),
    *("mse", "deviance", "misclassification", "auc", "c_index"),
    *("n_features", "n_groups"),
)


class Study:
    """Methods compared over replicates: random splits, or simulated data sets."""

    def __init__(self, file: h5py.File) -> None:
        #: The root attributes: kind, family, the provenance and so on.
        self.info: dict[str, Any] = read_attributes(file)
        texts, counts = read_texts(file, "warnings"), file["warning_counts"][:]
        self.warnings = [
            f"In {count:,} of the choices, such as {text}" for text, count in zip(texts, counts, strict=True)
        ]
        simulated = self.info["kind"] == "simulate"
        #: What names a method.
        self.keys = ["example", "penalty", "tune"] if simulated else ["penalty", "tune"]
        methods = {tuple(name.split("/")[1:]): file[name] for name in read_texts(file, "methods")}
        #: The columns of `replicates` that measure a method.
        self.scores = [name for name in _SCORES if all(name in group for group in methods.values())]

        def table(key: tuple[str, ...], group: h5py.Group) -> pd.DataFrame:
            values = {name: group[name][:] for name in (*self.scores, "shape", "lambda")}
            return pd.DataFrame({**dict(zip(self.keys, key, strict=True)), "replicate": held, **values})

        held = file["replicates"][:]
        self.n_replicates = len(held)
        #: One row for each method on each replicate.
        self.replicates = pd.concat([table(*method) for method in methods.items()], ignore_index=True)
        #: For a simulation, each example's true coefficients and group sizes.
        self.designs = {
            name: {part: file["designs"][name][part][:] for part in ("coef", "group_sizes")}
            for name in dict.fromkeys(key[0] for key in methods if simulated)
        }
        self._names = {unit: read_texts(file, f"{unit}_names") for unit in ("feature", "group")}
        self._counts = {
            unit: {key: group[f"{unit}_frequency"][:] for key, group in methods.items()}
            for unit in self._names
        }

    def __repr__(self) -> str:
        return f"<les.Study: {self.info['kind']}, {self.n_replicates} replicates>"

    def summary(self) -> pd.DataFrame:
        """One row a method: the mean of each score, and its standard error as SCORE_se."""
        by_method = self.replicates.groupby(self.keys, sort=False)[self.scores]
        table = by_method.mean().join(by_method.sem().add_suffix("_se"))
        return table[[name + suffix for name in self.scores for suffix in ("", "_se")]]

    def feature_frequency(self, example: str | int | None = None) -> pd.DataFrame:
        """In how many replicates each method (a column) selected each feature.

        A simulation needs the example, and numbers its features from 1.
        """
        return self._frequency("feature", example)

    def group_frequency(self, example: str | int | None = None) -> pd.DataFrame:
        """The same for groups."""
        return self._frequency("group", example)

    def _frequency(self, unit: str, example: str | int | None) -> pd.DataFrame:
        counts = self._counts[unit]
        if self.designs:
            if example is None and len(self.designs) == 1:
                (example,) = self.designs
            if str(example) not in self.designs:
                raise ValueError(f"name one of the examples: {', '.join(self.designs)}")
            counts = {key[1:]: values for key, values in counts.items() if key[0] == str(example)}
        table = pd.DataFrame(counts).rename_axis(columns=["penalty", "tune"])
        names = np.arange(1, len(table) + 1) if self.designs else self._names[unit]
        return table.set_axis(pd.Index(names, name=unit))
