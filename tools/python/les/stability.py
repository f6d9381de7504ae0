"""The result of `les stability`."""

from typing import Any

import h5py
import numpy as np
import pandas as pd

from les._files import read_attributes, read_texts
from les.genome import read_genome


class Stability:
    """How often half-samples kept each group and each feature, and which of them that selects."""

    def __init__(self, file: h5py.File) -> None:
        #: The root attributes: threshold, group_bound, feature_bound, the provenance and so on.
        self.info: dict[str, Any] = read_attributes(file)
        #: One sentence: what the bounds promise, and what they assume.
        self.promise: str = self.info["promise"]
        self.warnings: list[str] = list(read_texts(file, "warnings"))
        self.n_pairs = len(file["replicates"])
        stored = file["stability"]

        def table(unit: str) -> pd.DataFrame:
            names = pd.Index(read_texts(file, f"{unit}_names"), name=unit)
            selected = np.zeros(len(names), bool)
            selected[stored[f"selected_{unit}s"][:]] = True
            return pd.DataFrame(
                {"probability": stored[f"{unit}_probability"][:], "selected": selected}, names
            )

        sizes = np.diff(file["membership/indptr"][:])
        #: One row a group, in the input's order: probability, selected, size and the calibrated weight.
        self.groups = table("group").assign(size=sizes, weight=stored["group_weight"][:])
        #: One row a feature, likewise: probability and selected.
        self.features = table("feature")
        #: For PLINK input, the chromosome and position of each row of `features`; else None.
        self.genome = read_genome(file)
        #: One row for each feature of each group, as positions in `groups` and `features`.
        self.membership = pd.DataFrame(
            {"group": np.repeat(np.arange(len(sizes)), sizes), "feature": file["membership/indices"][:]}
        )

    def __repr__(self) -> str:
        selected = self.groups["selected"]
        return f"<les.Stability: {selected.sum()} of {len(selected)} groups, {self.n_pairs} pairs>"

    def selected_groups(self) -> pd.DataFrame:
        """Those rows of `groups`, the likeliest first."""
        return _selected_rows(self.groups)

    def selected_features(self) -> pd.DataFrame:
        """The same for `features`."""
        return _selected_rows(self.features)


def _selected_rows(table: pd.DataFrame) -> pd.DataFrame:
    rows = table[table["selected"]].drop(columns="selected")
    return rows.sort_values("probability", ascending=False, kind="stable")
