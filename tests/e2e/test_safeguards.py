"""Data on which a fit could be wrong, or could stall, without a word."""

import numpy as np
import pytest

from bench.certificate import Fits
from checks import assert_certified, read
from problems import Problem, make_problem
from runs import one_error

BINOMIAL = ("--family", "binomial")
QUICK = ("--n-lambda", 12, "-o", "fit.h5")


def stored(les, name):
    return read(les.folder / "fit.h5", name)


def warning(run, about):
    (line,) = (line for line in run.stderr.splitlines() if line.startswith("les: warning") and about in line)
    return line


def write_weights(les, **weights):
    (les.folder / "weights.csv").write_text(
        "group,weight\n" + "".join(f"{g},{w}\n" for g, w in weights.items())
    )
    return "--group-weights", "weights.csv"


@pytest.mark.parametrize("penalty", ["les", "adaptive-les", "group-lasso", "group-bridge"])
@pytest.mark.parametrize("sizes", [(4,) * 4, (4,) * 100], ids=["tall", "wide"])
def test_units_change_nothing(les, penalty, sizes):
    problem = make_problem(sizes=sizes)
    options = ("--penalty", penalty, "--folds", 3, *QUICK)
    les("fit", problem.write_h5(les.folder / "data.h5"), *options)
    coef, errors, spread = (stored(les, name) for name in ("model/coef", "path/cv_mean", "path/cv_se"))
    units = np.resize([1, 1e-200, 1e40, 1e200, 1e-40], problem.x.shape[1])
    for unit in (1e19, 1e-90):
        scaled = Problem(problem.x * units, problem.y * unit, problem.members)
        les("fit", scaled.write_h5(les.folder / "data.h5"), *options)
        np.testing.assert_allclose(stored(les, "model/coef") * units / unit, coef, atol=2e-3)
        np.testing.assert_allclose(stored(les, "path/cv_mean") / unit**2, errors, rtol=0.02)
        np.testing.assert_allclose(stored(les, "path/cv_se") / unit**2, spread, rtol=0.1)


@pytest.mark.parametrize(("y_unit", "x_unit", "named"), [(1e200, 1, "'y'"), (1e100, 1e-250, "'x0'")])
def test_units_beyond_a_double_are_refused(les, problem, y_unit, x_unit, named):
    problem.y *= y_unit
    problem.x[:, 0] *= x_unit
    data = problem.write_h5(les.folder / "data.h5")
    message = one_error(les("fit", data, "--ranks-per-fit", 2, *QUICK, ranks=2, status=2))
    assert named in message
    assert "rescale" in message


@pytest.mark.parametrize(("family", "ranks"), [("gaussian", 1), ("binomial", 2)])
def test_rows_of_weight_zero_might_as_well_not_exist(les, family, ranks):
    problem = make_problem(n=80, sizes=(4,) * 50, family=family)
    problem.x[10, :3] = np.nan
    weights = 1.0 * (np.arange(80) % 7 > 0)
    kept = Problem(problem.x[weights > 0], problem.y[weights > 0], problem.members)
    options = ("--family", family, "--missing", "mean", "--alpha", 2, "--folds", 4, *QUICK)
    les("fit", *kept.write_csv(les.folder / "data.csv"), *options)
    expected = {name: stored(les, name) for name in ("model/coef", "path/cv_mean", "training/fold_ids")}
    problem.x[0], problem.x[7, ::2] = 1e99, -1.7e308
    data = problem.write_csv(les.folder / "data.csv", w=weights)
    les("fit", *data, "--weights", "w", "--ranks-per-fit", ranks, *options, ranks=ranks)
    assert np.all(stored(les, "training/fold_ids")[weights == 0] == -1)
    np.testing.assert_array_equal(
        stored(les, "training/fold_ids")[weights > 0], expected["training/fold_ids"]
    )
    np.testing.assert_allclose(stored(les, "model/coef"), expected["model/coef"], atol=1e-3)
    np.testing.assert_allclose(stored(les, "path/cv_mean"), expected["path/cv_mean"], rtol=1e-3)


@pytest.mark.parametrize(("apart", "lam", "status"), [(1e-3, 1e-5, 0), (1e-6, 1e-7, None)])
def test_the_rss_of_nearly_collinear_tall_data_is_the_datas_own(les, apart, lam, status):
    problem = make_problem(n=400, sizes=(5,))
    noise = np.random.default_rng(3).standard_normal(400)
    problem.x[:, 1] = problem.x[:, 0] + apart * noise
    problem.y = 3 * noise + 0.01 * problem.y
    options = ("--penalty", "lasso", "--choose", "none", "--lambda", lam, "-o", "fit.h5")
    run = les("fit", problem.write_h5(les.folder / "data.h5"), *options, status=status)
    fits = Fits.read(les.folder / "fit.h5", 5)
    rss = ((problem.y - fits.intercepts - fits.coef @ problem.x.T) ** 2).sum()
    assert rss < 0.1 * 400 * problem.y.var()
    assert stored(les, "path/rss")[0] == pytest.approx(rss, rel=1e-7)
    if run.returncode == 0:
        assert_certified(les.folder / "fit.h5", problem)


def test_rounding_noise_is_constant(les, problem):
    noise = np.where(problem.y > np.median(problem.y), 0.3, 0.1 + 0.2)
    problem.x[:, 1] = noise
    data = problem.write_csv(les.folder / "data.csv", total=noise)
    run = les("fit", *data, "--penalty", "group-lasso", "--unpenalized", "total", *QUICK)
    assert "'total' and 'x1'" in warning(run, "constant")
    assert (
        stored(les, "model/coef")[1]
        == stored(les, "model/covariate_coef")[0]
        == 0
        != stored(les, "model/coef")[0]
    )


@pytest.mark.parametrize("family", ["gaussian", "binomial"])
def test_features_that_the_covariates_explain_stay_out(les, family):
    problem = make_problem(sizes=(2,), family=family)
    data = problem.write_csv(les.folder / "data.csv", a=problem.x.sum(axis=1), b=3 * problem.x[:, 0])
    les("fit", *data, "--family", family, "--unpenalized", "a,b", *QUICK)
    assert not stored(les, "path/n_features").any()


def test_a_binomial_alpha_ignores_the_prevalence(les):
    problem = make_problem(n=300, family="binomial")
    problem.y[20:] = 0
    les("fit", problem.write_h5(les.folder / "data.h5"), *BINOMIAL, "--choose", "bic", *QUICK)
    np.testing.assert_allclose(np.unique(stored(les, "path/shape")), 2.0 ** np.arange(7) * 3**0.5 / np.pi)


def test_a_choice_at_the_largest_alpha_is_warned_of(les):
    problem = make_problem(n=80, sizes=(20,) * 10, correlation=0)
    problem.y = (problem.x / problem.x.std(axis=0))[:, :20].sum(axis=1)
    fit = ("fit", problem.write_h5(les.folder / "data.h5"), "--folds", 4, *QUICK)
    advice = warning(les(*fit, "--alpha", "0.1,1"), "largest alpha").split("--alpha ")[1].split(", ")[0]
    before = stored(les, "path/cv_mean").min()
    les(*fit, "--alpha", advice)
    assert stored(les, "path/cv_mean").min() < before
    problem.y = problem.x[:, 0] + np.random.default_rng(1).standard_normal(80)
    problem.write_h5(les.folder / "data.h5")
    assert "largest alpha" not in les(*fit, "--alpha", "0.1,1,100").stderr


@pytest.mark.parametrize("ranks", [1, 3])
def test_covariates_without_a_finite_coefficient_are_named(les, ranks):
    problem = make_problem(n=150, family="binomial")
    rng = np.random.default_rng(2)
    age, batch = rng.normal(50, 10, 150), 1.0 * (problem.y == 0) * (rng.random(150) < 0.3)
    columns = {"age": age, "batch": batch, "mixed": age + batch, "label": problem.y + rng.random(150) / 2}
    data = problem.write_csv(les.folder / "data.csv", **columns)

    def fit(*covariates, status=0):
        names = ("--unpenalized", ",".join(covariates), "--drop", ",".join(columns.keys() - covariates))
        options = ("--alpha", 1, "--folds", 3, "--ranks-per-fit", ranks, *QUICK)
        return les("fit", *data, *BINOMIAL, *names, *options, ranks=ranks, status=status)

    assert "unpenalised 'batch'," in warning(fit("age", "batch"), "finite")
    assert "'age' and 'mixed'" in warning(fit("age", "mixed"), "finite")
    assert one_error(fit("age", "label", status=2)).endswith("drop 'label'")
    assert "finite" not in fit("age").stderr


def test_a_small_level_leaves_cross_validation_smooth_and_is_named(les):
    problem = make_problem(n=150, family="binomial")
    site = np.resize(["b", "c", "d"], 150)
    site[np.flatnonzero(problem.y == 0)[:3]] = site[np.flatnonzero(problem.y == 1)[0]] = "a"
    fit = ("fit", *problem.write_csv(les.folder / "data.csv", site=site), *BINOMIAL, "--unpenalized", "site")
    curves = []
    for kernels in ("avx2", "portable"):
        run = les(*fit, "--alpha", 1, "--folds", 4, *QUICK, env={"LES_KERNELS": kernels})
        assert "'site=a (the reference level)'" in warning(run, "finite")
        curves.append(stored(les, "path/cv_mean"))
        assert stored(les, "model/coef").any()
    np.testing.assert_allclose(*curves, rtol=2e-3)


@pytest.mark.parametrize("wild", [99999, 1e200])
def test_a_wild_value_that_decides_cross_validation_is_pointed_out(les, problem, wild):
    (les.folder / "folds.txt").write_text("north\nsouth\nwest\n" * 20)
    fit = ("fit", "data.h5", "--fold-ids", "folds.txt", *QUICK)
    problem.write_h5(les.folder / "data.h5")
    assert "wild" not in les(*fit).stderr
    problem.x[2, 0] = wild
    problem.write_h5(les.folder / "data.h5")
    assert "Fold west" in warning(les(*fit), "wild value")


def test_an_offset_that_leaves_too_few_digits_is_flagged_with_its_cure(les, problem):
    problem.x[:, 0] = np.round(problem.x[:, 0]) + 1e14
    fit = ("fit", "data.h5", "--alpha", 1, "--choose", "bic", *QUICK)
    problem.write_h5(les.folder / "data.h5")
    assert "Centre" in warning(les(*fit, status=3), "Rounding limits")
    problem.x[:, 0] -= 1e14
    problem.write_h5(les.folder / "data.h5")
    les(*fit)


def test_a_fold_without_a_finite_fit_is_named(les):
    problem = make_problem(n=120, family="binomial")
    z = (2 * problem.y - 1) * np.random.default_rng(2).uniform(0.1, 2, 120)
    z[1] *= -1
    (les.folder / "folds.txt").write_text("north\nsouth\nwest\n" * 40)
    fit = ("fit", *problem.write_csv(les.folder / "data.csv", z=z), *BINOMIAL, "--penalty", "lasso", *QUICK)
    run = les(*fit, "--unpenalized", "z", "--fold-ids", "folds.txt", status=3)
    assert "'z'" in warning(run, "Fold south has no finite fit")
    assert not stored(les, "path/cv_converged").any()
    les(*fit, "--unpenalized", "z", "--choose", "bic")


def test_an_auc_of_one_class_is_refused(les):
    problem = make_problem(family="binomial")
    fit = ("fit", *problem.write_csv(les.folder / "data.csv"), *BINOMIAL, "--penalty", "lasso", *QUICK)
    advice = (
        one_error(les(*fit, "--measure", "auc", "--folds", 60, status=2)).split("--folds ")[1].split(",")[0]
    )
    assert "each class" not in les(*fit, "--measure", "auc", "--folds", advice).stderr
    assert np.isfinite(stored(les, "path/cv_mean")).all()
    assert "20 of the 40 folds" in warning(les(*fit, "--measure", "auc", "--folds", 40), "each class")
    cases = Problem(problem.x[problem.y == 1], problem.y[problem.y == 1], problem.members)
    holdout = ("--holdout", cases.write_csv(les.folder / "cases.csv")[0])
    assert "--measure deviance" in one_error(les(*fit, *holdout, "--measure", "auc", status=2))
    les(*fit, *holdout, "--measure", "deviance")


def test_too_few_cases_are_counted_at_once(les):
    problem = make_problem(family="binomial")
    fit = ("fit", "data.h5", *BINOMIAL, "--penalty", "adaptive-les", "--alpha", 1, *QUICK)
    for cases, status in ((2, 2), (3, 0)):
        problem.y = 1.0 * (np.arange(60) < cases)
        problem.write_h5(les.folder / "data.h5")
        assert ("at least 3 rows of each class" in les(*fit, status=status).stderr) == (status == 2)


@pytest.mark.parametrize(
    ("penalty", "family", "ranks"),
    [
        ("les", "gaussian", 3),
        ("les", "binomial", 1),
        ("adaptive-les", "gaussian", 1),
        ("sparse-group-lasso", "gaussian", 2),
        ("group-bridge", "gaussian", 1),
    ],
)
def test_a_group_of_weight_zero_is_as_good_as_covariates(les, penalty, family, ranks):
    problem = make_problem(n=120, family=family)
    data = problem.write_csv(les.folder / "data.csv")
    options = ("--penalty", penalty, "--family", family, "--folds", 3, "--tol", 1e-10, *QUICK)
    les("fit", *data, "--unpenalized", "x0,x1,x2", *options)
    coef = np.concatenate([stored(les, "model/covariate_coef"), stored(les, "model/coef")])
    errors = stored(les, "path/cv_mean")
    les("fit", *data, *write_weights(les, g0=0), "--ranks-per-fit", ranks, *options, ranks=ranks)
    np.testing.assert_allclose(stored(les, "model/coef"), coef, atol=1e-4)
    np.testing.assert_allclose(stored(les, "path/cv_mean"), errors, rtol=1e-4)


def test_a_grid_that_only_a_light_group_enters_is_warned_of(les, problem):
    fit = ("fit", *problem.write_csv(les.folder / "data.csv"), *QUICK)
    assert "'g0'" in warning(les(*fit, *write_weights(les, g0=1e-5)), "grid ends")
    before = stored(les, "path/cv_mean").min()
    assert "grid ends" not in les(*fit, *write_weights(les, g0=0)).stderr
    assert stored(les, "path/cv_mean").min() < before


@pytest.mark.parametrize(("penalty", "ranks"), [("les", 1), ("lasso", 2), ("group-lasso", 3)])
def test_rare_variants_take_few_rounds(les, penalty, ranks):
    rng = np.random.default_rng(4)
    x = np.column_stack([rng.binomial(2, 0.3, (900, 5)), np.eye(900, 3)])
    x[10:15, 5:] = 1 / 895  # as imputed
    problem = Problem(x, np.arange(900) % 2 * 1.0, [[0, 5], [1, 2, 6], [3, 4], [7]])
    options = ("--penalty", penalty, "--folds", 3, "--max-rounds", 300, "--ranks-per-fit", ranks, *QUICK)
    les("fit", problem.write_h5(les.folder / "data.h5"), *BINOMIAL, *options, ranks=ranks)
    assert_certified(les.folder / "fit.h5", problem, family="binomial")
