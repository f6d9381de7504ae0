"""Other libraries' tables, as the arrays and pandas frames that the package works with."""

from typing import Any

import numpy as np
import pandas as pd

from les.program.messages import warn


def is_anndata(x: Any) -> bool:
    """Without importing anndata. Its `raw` and its views are such objects too."""
    return hasattr(type(x), "var_names") and hasattr(type(x), "obs_names")


def unpacked(x: Any) -> Any:
    """An AnnData's matrix, a data frame of any library as pandas', and anything else as it is."""
    if is_anndata(x):
        if (x := x.X) is None:
            raise ValueError("the AnnData has no X; put a layer there, as in adata.X = adata.layers[name]")
        return x.to_memory() if hasattr(x, "to_memory") else x if hasattr(x, "tocsc") else np.asarray(x)
    if isinstance(x, pd.DataFrame) or not hasattr(type(x), "columns"):
        return x
    import narwhals as nw  # here, since most callers never need it

    frame = nw.from_native(x, pass_through=True)
    if isinstance(frame, nw.LazyFrame):
        frame = frame.collect()
    if not isinstance(frame, nw.DataFrame):
        return x
    # The libraries' own to_pandas needs pyarrow.
    return pd.DataFrame({name: _as_pandas_column(frame.get_column(name)) for name in frame.columns})


def _as_pandas_column(column: Any) -> Any:
    import narwhals as nw

    if column.dtype == nw.Enum:
        return pd.Categorical(column.to_list(), column.dtype.categories)
    if (
        column.dtype == nw.Categorical
    ):  # sorted, since polars' order depends on what else the process has read
        return pd.Categorical(column.to_list())
    if column.dtype == nw.Decimal or (column.dtype == nw.Boolean and column.null_count()):
        column = column.cast(nw.Float64)
    return column.to_numpy()


def gene_names(adata: Any, is_quiet: bool = False) -> pd.Index:
    """Symbols often repeat, but a name must tell which column is meant."""
    from anndata.utils import make_index_unique

    names = adata.var_names.astype(str)
    if not is_quiet and len(repeated := names[names.duplicated()]):
        warn(
            f"var_names repeats {repeated[0]!r}; as after var_names_make_unique(), a name means the first "
            "of its columns, and the others have -1, -2 and so on added"
        )
    return make_index_unique(names)


def in_order_of_genes(groups: Any, x: Any) -> Any:
    """A column of an AnnData's `var` has a label for each gene, even where their names repeat."""
    is_of_var = is_anndata(x) and isinstance(groups, pd.Series) and groups.index.equals(x.var_names)
    return groups.to_numpy() if is_of_var else unpacked(groups)
