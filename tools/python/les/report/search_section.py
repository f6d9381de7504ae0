"""What a guided or limited search searched, and where and why it stopped."""

from collections.abc import Iterator

import pandas as pd

from les.fit import Fit
from les.report.fit_plots import shape_name
from les.report.markup import Html, number, table, tag

_PATH_STOPS = {
    "past-best": "past its best fit",
    "grid-end": "at the last lambda of its grid",
    "size-limit": "at the limit on size",
    "separated": "at a perfect fit",
}
_ALPHA_STOPS = {
    "bracketed": "the best one lay between worse ones",
    "flat": "a further step gained next to nothing",
    "range-end": "its range had ended",
    "no-groups": "alpha changes nothing for single features",
}


def search_section(fit: Fit, error_label: str) -> Iterator[Html]:
    if (search := fit.search) is None:
        return
    shape, patience = shape_name(fit), search.attrs["patience"]
    yield tag("h2", "The guided search" if patience else "The limit on size")
    text = f"It made {len(fit.path):,} fits"
    if len(search) > 1:
        lowest, highest = number(search["shape"].min()), number(search["shape"].max())
        text += f" on {len(search)} paths, with {shape} from {lowest} to {highest}"
    text += "."
    if patience:
        text += f" A path ends once its best fit is at least {patience} lambdas behind."
    if reason := _ALPHA_STOPS.get(search.attrs["alpha_stop"]):
        text += f" No further alpha was tried, since {reason}."
    yield tag("p", text)

    paths = fit.path.groupby("shape")
    first, last = (ends.reindex(search["shape"]).reset_index() for ends in (paths.first(), paths.last()))
    shown = pd.DataFrame({shape: search["shape"]} if shape else {}, index=search.index)
    shown["fits"] = search["n_fits"]
    shown["from lambda"], shown["to lambda"] = first["lambda"], last["lambda"]
    shown["features at its end"] = last["n_features"]
    if patience:
        shown[f"least {error_label}"] = search["best_error"]
    shown["it stopped"] = [_PATH_STOPS.get(stop, stop) for stop in search["stop"]]
    yield table(shown, caption="The paths, in the order in which they were begun")
