"""`les stability`: its probabilities against an independent path, its calibration, farm and advice."""

import json
import shutil

import h5py
import les as les_tools
import numpy as np
import pandas as pd
import pytest

from problems import Problem, make_problem
from runs import assert_identical, datasets, one_error, table
from stopping import assert_resumes, kept_checkpoint, signal_before_the_first_fit

SIZES = (3, 5, 1, 4, 2, 5) * 5
FEW = ("--pairs", 4, "-o", "out.h5")


def halves(stored):
    for first in stored["stability/first_half"]:
        yield first
        yield np.setdiff1d(stored["stability/rows"], first)


def kept(stored, unit):
    lists = np.split(stored[f"stability/kept_{unit}/indices"], stored[f"stability/kept_{unit}/indptr"][1:-1])
    return [set(items.tolist()) for items in lists]


def lasso_entries(x, y, penalties):
    """Yields the columns in the order in which they enter a weighted lasso's path, by exact homotopy."""
    x = (x - x.mean(axis=0)) / x.std(axis=0) / penalties
    gram, u = x.T @ x, x.T @ (y - y.mean())
    b, active, level = np.zeros(len(u)), [int(np.argmax(abs(u)))], abs(u).max()
    yield active[0]
    while True:
        direction = np.zeros(len(u))
        direction[active] = np.linalg.solve(gram[np.ix_(active, active)], np.sign(u[active]))
        slope = gram @ direction
        with np.errstate(divide="ignore", invalid="ignore"):
            steps = np.array([(level - u) / (1 - slope), (level + u) / (1 + slope)])
            steps[:, active] = -b[active] / direction[active]
        steps = np.where(steps > 1e-9 * level, steps, np.inf).min(axis=0)
        column, step = int(np.argmin(steps)), steps.min()
        b, u, level = b + step * direction, u - step * slope, level - step
        if column in active:
            active.remove(column)
        else:
            active.append(column)
            yield column


def first_distinct(items, count):
    met = set()
    while len(met) < count:
        met.add(int(next(items)))
    return met


@pytest.mark.parametrize(("ranks", "penalty", "pairs"), [(1, "lasso", 10), (2, "les", 3), (3, "lasso", 2)])
def test_each_half_keeps_the_first_to_enter_an_exact_path(les, ranks, penalty, pairs):
    problem = make_problem(n=80, sizes=SIZES)
    data = problem.write_h5(les.folder / "data.h5")
    shape = ["--alpha", 1e-4] if penalty == "les" else []  # which is all but a lasso, with weights w_k / p_k
    options = ["--penalty", penalty, *shape, "--tol", 1e-10, "--false-groups", 3]
    les("stability", data, *options, "--pairs", pairs, "-o", "out.h5", team=ranks)
    stored = datasets(les.folder / "out.h5")
    weights = stored["stability/group_weight"] / (SIZES if penalty == "les" else 1)
    for unit, labels, penalties, budget in (
        ("group", problem.labels, weights[problem.labels], 6),  # sqrt(3 * 0.5 * 30)
        ("feature", np.arange(100), 1, 7),  # sqrt(0.5 * 100)
    ):
        exact = [
            first_distinct(
                (labels[j] for j in lasso_entries(problem.x[rows], problem.y[rows], penalties)), budget
            )
            for rows in halves(stored)
        ]
        ours = kept(stored, f"{unit}s")
        # Two that enter within the finest step of each other, at the budget's end, are both left out.
        assert all(some <= all_of_them for some, all_of_them in zip(ours, exact, strict=True))
        left_out = 2 * pairs * budget - sum(map(len, ours))
        assert left_out <= pairs // 5
        shares = np.mean([np.isin(np.unique(labels), list(items)) for items in exact], axis=0)
        probability = stored[f"stability/{unit}_probability"]
        assert abs(probability - shares).sum() == pytest.approx(left_out / (2 * pairs), abs=1e-12)
        np.testing.assert_array_equal(
            stored[f"stability/selected_{unit}s"], np.flatnonzero(probability >= 0.75)
        )


def share_of_large_groups(les, x, members, n_large, *options):
    """On noise, how often a half keeps one of the first groups, over how often it keeps the average group."""
    with h5py.File(les.folder / "data.h5", "w") as file:
        file["X"] = x
        file["X"].attrs["layout"] = "samples_by_features"
    lines = (f"x{j + 1},g{k}\n" for k, columns in enumerate(members) for j in columns)
    (les.folder / "groups.csv").write_text("feature,group\n" + "".join(lines))
    shares = []
    for seed in range(4):
        with h5py.File(les.folder / "data.h5", "a") as file:
            file.require_dataset("y", len(x), float)[:] = np.random.default_rng(seed).standard_normal(len(x))
        les("stability", "data.h5", "--groups", "groups.csv", *options, "--max-features", 0, *FEW)
        probability = les_tools.load(les.folder / "out.h5").groups["probability"]
        shares.append(probability[[f"g{k}" for k in range(n_large)]].mean() / probability.mean())
    return np.mean(shares)


@pytest.mark.parametrize(
    ("penalty", "linked"),
    [
        ("les", False),
        ("les", True),
        ("group-lasso", True),
        ("ortho-group-lasso", False),
        ("sparse-group-lasso", False),
        ("linf", True),
    ],
)
def test_large_noise_groups_get_their_share_and_no_more(les, penalty, linked):
    rng = np.random.default_rng(11)
    sizes = [25] * 20 + [1] * 80
    x = rng.standard_normal((100, sum(sizes)))
    if linked:
        x += 3 * np.repeat(rng.standard_normal((100, len(sizes))), sizes, axis=1)
    members = np.split(np.arange(sum(sizes)), np.cumsum(sizes)[:-1])
    assert 0.5 < share_of_large_groups(les, x, members, 20, "--penalty", penalty) < 1.6


def test_a_group_that_holds_others_is_not_kept_whenever_they_are(les):
    x = np.random.default_rng(11).standard_normal((100, 200))
    members = [*np.split(np.arange(200), 20), *np.split(np.arange(200), 100)]
    assert 0.5 < share_of_large_groups(les, x, members, 20) < 1.6


def test_a_group_gains_nothing_from_the_idle_members_of_a_true_one(les):
    rng = np.random.default_rng(3)
    x = rng.standard_normal((200, 620))
    members = [
        list(range(20)),
        *np.arange(5, 20).reshape(5, 3).tolist(),
        *np.arange(20, 620).reshape(200, 3).tolist(),
    ]
    data = Problem(x, x[:, :5].sum(axis=1) + rng.standard_normal(200), members).write_csv(
        les.folder / "data.csv"
    )
    les("stability", *data, "--alpha", 8, "--max-features", 0, "--pairs", 10, "-o", "out.h5")
    probability = les_tools.load(les.folder / "out.h5").groups["probability"]
    assert probability["g0"] == 1
    assert probability[[f"g{k}" for k in range(1, 6)]].mean() < 0.2


@pytest.mark.parametrize("ranks", [1, 3])
def test_near_copies_do_not_swell_the_budget(les, ranks):
    """30 lone columns and 30 blocks of near-copies compete as about 60, not as 1,530."""
    rng = np.random.default_rng(2)
    blocks = np.repeat(rng.standard_normal((200, 30)), 50, axis=1) + 0.02 * rng.standard_normal((200, 1500))
    x = np.hstack([rng.standard_normal((200, 30)), blocks])
    data = Problem(x, rng.standard_normal(200), [[j] for j in range(1530)]).write_h5(les.folder / "data.h5")
    run = les("stability", data, "--pairs", 5, "-o", "out.h5", ranks=ranks)
    info = les_tools.load(les.folder / "out.h5").info
    assert "make them count as" in run.stdout
    assert info["feature_candidates"] == 1530
    assert 60 < info["feature_effective_candidates"] < 200  # 30 (q / 60)^2 = q^2 / 120
    assert info["feature_budget"] == int(np.sqrt(0.5 * info["feature_effective_candidates"]))


def test_a_dominant_effect_hides_no_other(les):
    rng = np.random.default_rng(4)
    x = rng.standard_normal((160, 200))
    y = 150 * x[:, 0] + x[:, 2] + x[:, 4] + 0.3 * rng.standard_normal(160)
    data = Problem(x, y, np.arange(200).reshape(100, 2).tolist()).write_h5(les.folder / "data.h5")
    les("stability", data, *FEW)
    assert datasets(les.folder / "out.h5")["stability/group_probability"][:3].tolist() == [1, 1, 1]


def test_halves_that_end_far_short_of_their_budget_are_reported(les):
    problem = make_problem(n=200, sizes=SIZES)
    run = les("stability", problem.write_h5(les.folder / "data.h5"), "--lambda-min-ratio", 0.99, *FEW)
    assert "a half kept only" in run.stderr
    assert "a half kept only" not in les("stability", "data.h5", *FEW).stderr


def test_skipped_features_go_unmentioned_and_doubts_on_the_data_do_not(les):
    problem = make_problem(n=100, sizes=SIZES)
    problem.y = 1.0 * (problem.y > np.median(problem.y))
    data = problem.write_csv(les.folder / "data.csv", c=problem.y * (np.arange(100) < 40))
    options = ["--family", "binomial", "--unpenalized", "c", "--max-features", 0]
    said = les("stability", *data, *options, *FEW).stderr
    assert "--max-features" not in said
    assert "No finite coefficient" in said
    assert "No finite coefficient" in les("show", "out.h5").stderr


@pytest.mark.parametrize(("family", "ranks"), [("gaussian", 1), ("binomial", 2), ("poisson", 3), ("cox", 2)])
def test_every_family_sees_past_covariates_offsets_and_weightless_rows(les, family, ranks):
    rng = np.random.default_rng(5)
    n = 400
    x = rng.standard_normal((n, 120))
    # Groups 1, 2 and 3 follow the response only through the covariate, the offset and rows of weight 0.
    covariate, offset = (0.8 * x[:, j] + 0.3 * rng.standard_normal(n) for j in (2, 4))
    weight = np.where(np.arange(n) % 5 == 0, 0, rng.uniform(0.5, 2, n))
    eta = np.where(weight > 0, x[:, 0] + covariate + offset, 3 * x[:, 6]) - 1
    event = rng.random(n) < 0.7
    y, stratum = {
        "gaussian": lambda: (eta + rng.standard_normal(n), weight > 0),
        "binomial": lambda: (cases := 1 * (rng.logistic(size=n) < eta), cases > 0),
        "poisson": lambda: (counts := rng.poisson(np.exp(eta)), counts > 0),
        "cox": lambda: (rng.exponential(np.exp(-eta)), event),
    }[family]()
    columns = {"c": covariate, "o": offset, "w": weight, **({"event": 1 * event} if family == "cox" else {})}
    data = Problem(x, y, np.arange(120).reshape(60, 2).tolist()).write_csv(les.folder / "data.csv", **columns)
    options = ["--family", family, "--unpenalized", "c", "--offset", "o", "--weights", "w"]
    options += ["--event", "event"] if family == "cox" else []
    les("stability", *data, *options, *FEW, team=ranks)
    stored = datasets(les.folder / "out.h5")
    assert stored["stability/group_probability"][0] == stored["stability/feature_probability"][0] == 1
    assert stored["stability/group_probability"][1:4].max() < 0.75
    np.testing.assert_array_equal(stored["stability/rows"], np.flatnonzero(weight))
    for rows in halves(stored):
        assert len(rows) == 160
        assert abs(stratum[rows].sum() - stratum[weight > 0].sum() / 2) <= 1


@pytest.mark.parametrize("overlap", [False, True])
def test_unpenalised_and_constant_groups_are_no_candidates(les, overlap):
    problem = make_problem(n=200, sizes=SIZES)
    problem.x[:, problem.members[1]] = 7
    if overlap:
        problem.members[3].append(problem.members[4][0])
    (les.folder / "weights.csv").write_text("group,weight\ng0,0\ng2,5\n")
    data = problem.write_csv(les.folder / "data.csv")
    options = ["--group-weights", "weights.csv", "--false-groups", 2]
    run = les("stability", *data, *options, *FEW, team=2)
    assert "only the zeros count" in run.stderr
    assert "not judged: 1 group of weight 0" in run.stdout
    result = les_tools.load(les.folder / "out.h5")
    assert (result.info["group_candidates"], result.info["feature_candidates"]) == (28, 92)
    assert result.groups["probability"][["g0", "g1", "g29"]].tolist() == [0, 0, 1]
    assert not result.features["probability"].iloc[:8].any()
    assert (
        result.info["group_budget"] - 0.5
        < result.groups["probability"].sum()
        <= result.info["group_budget"] + 1e-9
    )


@pytest.fixture(scope="module")
def whole(module_les):
    """A run's arguments, its result and what it printed."""
    problem = make_problem(n=200, sizes=SIZES)
    arguments = ["stability", *problem.write_csv(module_les.folder / "data.csv"), "--pairs", 12]
    return arguments, module_les.folder / "whole.h5", module_les(*arguments, "-o", "whole.h5").stdout


def test_teams_and_shards_change_no_bit(les, whole):
    arguments, expected, text = whole
    les(*arguments, "-o", "farm.h5", ranks=3)
    assert_identical(les.folder / "farm.h5", expected)
    for i in range(3):
        assert f"shard {i}/3" in les(*arguments, "--shard", f"{i}/3", "-o", f"{i}.h5", ranks=1 + i % 2).stdout
    assert les("merge", "2.h5", "0.h5", "1.h5", "-o", "merged.h5").stdout == text
    assert_identical(les.folder / "merged.h5", expected)
    assert "missing shard 1/3" in one_error(les("merge", "2.h5", "0.h5", "-o", "merged.h5", status=2))
    les(*arguments, "--shard", "1/3", "--threshold", 0.8, "-o", "1.h5")
    assert "--threshold 0.8" in one_error(les("merge", "0.h5", "1.h5", "2.h5", "-o", "merged.h5", status=2))


def test_a_run_resumes_from_its_calibration_and_from_its_halves(les, whole):
    arguments, expected, _ = whole
    arguments = [*arguments, "-o", "out.h5"]
    assert signal_before_the_first_fit(les, *arguments) == 75
    checkpoint = kept_checkpoint(les)
    assert_resumes(les, arguments, expected)
    (les.folder / "out.h5.checkpoint").write_bytes(checkpoint.read_bytes()[:-500])
    assert_resumes(les, arguments, expected, ranks=2)


def test_show_and_python_give_what_the_run_found(les, whole):
    _, path, text = whole
    result = les_tools.load(path)
    assert (result.info["kind"], result.info["format_version"]) == ("stability", 2)
    assert set(result.selected_groups().index) == {"g0", "g29"}
    assert les("show", path).stdout == text
    assert result.promise in " ".join(text.split())
    assert "false groups is at most 0.6, and that of false features 0.98" in result.promise
    groups = table(les("show", path, "--format", "csv")).set_index("group")
    pd.testing.assert_frame_equal(
        groups.loc[result.groups.index], result.groups.astype(float), check_index_type=False, check_exact=True
    )
    shown = json.loads(les("show", path, "--format", "json").stdout)
    assert shown["group_budget"] == 3
    stable = [row["feature"] for row in shown["features"] if row["selected"]]
    assert stable == list(result.selected_features().index) != []

    with h5py.File(shutil.copy(path, les.folder / "damaged.h5"), "a") as file:
        file["stability/kept_groups/indices"][0] = 30
    assert "damaged" in one_error(les("show", "damaged.h5", status=2))


def test_the_advice_on_a_budget_of_nothing_works(les, birthwt):
    run = les("stability", *birthwt, "--false-groups", 0.1, *FEW)
    assert "no group can be selected" in run.stderr
    assert "--false-groups 0.25 would let a half keep 1" in run.stderr
    assert "at most 1 can be selected" in les("stability", *birthwt, "--false-groups", 0.25, *FEW).stderr
    assert les_tools.load(les.folder / "out.h5").info["group_budget"] == 1


@pytest.mark.parametrize(
    ("options", "cure"),
    [
        ("--penalty adaptive-les", "use --penalty les"),
        ("--penalty group-bridge", "not convex"),
        ("--penalty les,lasso", "one name"),
        ("--alpha 1,2", "one value"),
        ("--lambda 0.1", "--false-groups"),
        ("--threshold 0.5", "above 0.5"),
        ("--threshold 0.51", "--false-groups 6.25"),
        ("--max-groups 0 --max-features 0", "raise --max-groups"),
        ("--penalty linf --solver gpbb", "--solver auto"),
    ],
)
def test_a_refusal_names_its_cure(les, birthwt, options, cure):
    assert cure in one_error(les("stability", *birthwt, *options.split(), *FEW, status=2))


def test_too_few_cases_are_refused_and_a_constant_response_is_named(les, problem):
    problem.y = 1.0 * (np.arange(60) < 2)
    data = problem.write_h5(les.folder / "data.h5")
    assert "too few rows of each class" in one_error(
        les("stability", data, "--family", "binomial", *FEW, status=2)
    )
    problem.y[1] = 0
    assert "4 of the 8 halves kept nothing" in les("stability", problem.write_h5(data), *FEW).stderr
