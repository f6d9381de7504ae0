"""The page for a result of `les stability`."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from les.report.figures import COLOURS, GREY, INK, MOST_VECTOR_POINTS, embed, new_axes, set_log_ticks
from les.report.genome_plot import GenomePlot
from les.report.markup import Html, facts, name, note, number, page, row, shaded, table, tag
from les.stability import Stability

_MOST_ROWS = 200
_SELECTED = COLOURS[1]


def _ranking(units: pd.DataFrame) -> np.ndarray:
    """The positions of those that some half kept, the likeliest first."""
    probabilities = units["probability"].to_numpy()
    kept = np.flatnonzero(probabilities > 0)
    return kept[np.argsort(-probabilities[kept], kind="stable")]


def _probability_axis(axes: Axes, result: Stability) -> None:
    axes.axhline(result.info["threshold"], color=INK, linestyle="--", linewidth=1)
    axes.set(ylabel="probability", ylim=(0, 1.04))


def _by_rank(result: Stability, units: pd.DataFrame) -> Html:
    ranked, unit = units.iloc[_ranking(units)], units.index.name
    axes = new_axes()
    ranks, selected = np.arange(1, len(ranked) + 1), ranked["selected"].to_numpy()
    for colour, some in ((GREY, ~selected), (_SELECTED, selected)):
        many = some.sum() > MOST_VECTOR_POINTS / 5
        axes.plot(ranks[some], ranked["probability"][some], "o", color=colour, markersize=5, rasterized=many)
    _probability_axis(axes, result)
    limits = (0.85, max(10, 1.2 * len(ranked)))
    axes.set(xscale="log", xlabel=f"{unit}s, by rank", xlim=limits)
    set_log_ticks(axes.xaxis, *limits)
    axes.xaxis.set_major_formatter("{x:,.0f}")
    text = f"Some half kept {len(ranked):,} of the {len(units):,} {unit}s. The dashed line is the threshold."
    return embed(axes, text, [(_SELECTED, "selected"), (GREY, "not selected")])


def _feature_details(result: Stability, features: np.ndarray) -> dict[str, list[str]]:
    members = result.membership[result.membership["feature"].isin(features)]
    groups = (
        pd.Series(result.groups.index[members["group"]], members["feature"]).groupby(level=0).agg("; ".join)
    )
    details = {"group": list(groups[features])}
    if result.genome is not None:
        places = result.genome.iloc[features].itertuples(index=False)
        details["place"] = [f"{chromosome}:{position}" for chromosome, position in places]
    return details


def _listing(result: Stability, units: pd.DataFrame) -> Html:
    ranking, unit = _ranking(units), units.index.name
    first = ranking[:_MOST_ROWS]
    rows = units.iloc[first]
    decimals = 2 if result.n_pairs <= 50 else 3
    cells = [shaded(f"{share:.{decimals}f}", share) for share in rows["probability"]]
    shown = pd.DataFrame(
        {
            unit: rows.index,
            "probability": pd.Series(cells, dtype=object),
            "selected": np.where(rows["selected"], "yes", "no"),
            **({"size": rows["size"].to_numpy()} if unit == "group" else _feature_details(result, first)),
        }
    )
    return table(shown, caption=f"The {unit}s that some half kept, the likeliest first", total=len(ranking))


def _votes(result: Stability, units: pd.DataFrame, title: str) -> Iterator[Html]:
    unit, info = units.index.name, result.info
    yield tag("h2", title)
    yield facts(
        {
            "Selected": f"{units['selected'].sum():,} of {info[f'{unit}_candidates']:,}",
            "A half keeps at most": f"{info[f'{unit}_budget']:,}",
            "False ones on average, at most": f"{info[f'{unit}_bound']:.2g}",
        }
    )
    if units["probability"].any():
        yield row(_listing(result, units), _by_rank(result, units))
    else:
        yield note(f"No half kept any {unit}.")


def _along_genome(result: Stability, genome: pd.DataFrame) -> Iterator[Html]:
    plot = GenomePlot(genome, "probability")
    members = result.membership[result.membership["group"].isin(_ranking(result.groups))]
    features, groups = members["feature"].to_numpy(), members["group"].to_numpy()
    chromosomes = genome["chromosome"].cat.codes.to_numpy()[features]
    # One bar for each chromosome that a group reaches.
    spans = pd.Series(plot.place(features)).groupby([groups, chromosomes]).agg(["min", "max"])
    heights = result.groups["probability"].to_numpy()[spans.index.get_level_values(0).astype(int)]
    many = len(spans) > MOST_VECTOR_POINTS / 5
    plot.axes.hlines(
        heights, spans["min"], spans["max"], color=COLOURS[4], linewidth=6, capstyle="round", rasterized=many
    )
    # A bar of one variant has no length.
    plot.axes.plot(spans["min"], heights, "o", color=COLOURS[4], markersize=6, mew=0, rasterized=many)
    kept = _ranking(result.features)
    plot.points(kept, result.features["probability"].to_numpy()[kept])
    _probability_axis(plot.axes, result)
    yield tag("h2", "Along the genome")
    text = "A group's bar runs from its first variant to its last. The dashed line is the threshold."
    yield embed(plot.axes, text, [(COLOURS[4], "groups"), (COLOURS[0], "variants")])


def stability_page(result: Stability) -> str:
    info, warnings = result.info, result.warnings
    if info["shard_count"] > 1:
        shard = f"{info['shard_index']}/{info['shard_count']}"
        warnings = [f"This is only shard {shard} of the pairs; les merge joins the shards.", *warnings]
    # Older results name the penalty that was asked for.
    overlaps = len(result.membership) > len(result.features)
    problem = {
        "Response": name(info["response"]),
        "Family": info["family"],
        "Rows": f"{info['n_rows']:,}",
        "Features": f"{len(result.features):,}",
        "Groups": f"{len(result.groups):,}",
        "Penalty": "lasso, since groups overlap" if overlaps else info["penalty"],
        "Pairs of halves": f"{result.n_pairs:,}",
        "Threshold": number(info["threshold"]),
    }
    sections = [facts(problem), tag("p", result.promise)]
    if result.genome is not None:
        sections += _along_genome(result, result.genome)
    sections += _votes(result, result.groups, "Groups")
    sections += _votes(result, result.features, "Features")
    return page("les stability", info, warnings, sections)
