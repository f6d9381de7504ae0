"""On large folds the guided search races its alphas on a few of them."""

import h5py
import numpy as np
import pytest
from scipy.special import expit

from checks import listed, read
from problems import write_folds
from runs import shown, stored

# With the usual patience, data of this size would have its paths walked to their ends, and not raced.
SHORT = ("--n-lambda", 30, "--search", "guided", "--patience", 6)


def write_large(les, family, members, rows=12000):
    """8-bit columns in groups of 10, with signal in so many members of each of 3 groups."""
    rng = np.random.default_rng(members)
    x = rng.integers(3, size=(rows, 200), dtype=np.int8)
    columns = (10 * np.arange(3)[:, None] + np.arange(members)).ravel()
    eta = (x[:, columns] - 1) @ rng.choice([-0.4, 0.4], len(columns)) / np.sqrt(len(columns))
    y = rng.random(rows) < expit(2 * eta) if family == "binomial" else rng.normal(eta)
    with h5py.File(les.folder / "data.h5", "w") as file:
        file.update(X=x, y=y * 1.0, groups=np.arange(x.shape[1]) // 10)
    return ["fit", "data.h5", "--family", family]


@pytest.mark.parametrize(("family", "members", "ranks"), [("gaussian", 10, 1), ("binomial", 1, 2)])
def test_the_winner_of_a_race_is_as_good_as_the_best_of_all_folds(les, family, members, ranks):
    fit = write_large(les, family, members)
    assert "behind the best alpha on the first folds" in les(*fit, *SHORT, "-o", "fit.h5", ranks=ranks).stdout
    search, path = shown(les, "search"), shown(les, "path")
    (winner,) = search["shape"][search["stop"] != "lost-race"]
    assert len(search) > 1
    assert search["shape"][stored(les, "search/race_error").argmin()] == winner
    assert np.nanmin(stored(les, "search/best_error")) == pytest.approx(path["cv_mean"].min())
    assert set(path["shape"]) == {winner}
    assert path["cv_gap"].max() <= 1e-6

    les(*fit, *SHORT, "--alpha", listed(search["shape"]), "-o", "all.h5", ranks=2)
    everywhere = shown(les, "path", result="all.h5")
    assert set(everywhere["shape"]) == set(search["shape"])
    same = everywhere[everywhere["shape"] == winner]
    np.testing.assert_allclose(path["cv_mean"][:12], same["cv_mean"][:12], rtol=1e-4)
    assert path["cv_mean"].min() <= 1.001 * everywhere["cv_mean"].min()
    rounds = [h5py.File(les.folder / name)["counts"].attrs["rounds"] for name in ("fit.h5", "all.h5")]
    assert rounds[0] < 0.8 * rounds[1]
    assert np.array_equal(stored(les, "training/fold_ids"), read(les.folder / "all.h5", "training/fold_ids"))


@pytest.mark.parametrize(("rows", "are_given"), [(3000, False), (12000, True)])
def test_small_folds_and_the_users_own_do_not_race(les, rows, are_given):
    folds = ["--fold-ids", write_folds(les.folder / "folds", np.arange(rows) % 10)] if are_given else []
    les(*write_large(les, "gaussian", 10, rows), *SHORT, *folds, "-o", "fit.h5")
    assert set(shown(les, "path")["shape"]) == set(shown(les, "search")["shape"])
