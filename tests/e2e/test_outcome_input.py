"""Times, events, counts and offsets, from each kind of file."""

import h5py
import numpy as np
import pandas as pd
import pytest

from matrix_files import write_bed
from problems import make_problem
from runs import fitted, one_error, predicted

POISSON = ("--family", "poisson", "--alpha", 1, "--n-lambda", 10, "--choose", "bic", "-o", "fit.h5")
ONE_FIT = ["--alpha", 1, "--lambda", 0.03, "--tol", 1e-10, "--choose", "bic"]
QUICK = [*ONE_FIT, "-o", "fit.h5"]
COX = ["--family", "cox", "--response", "time", "--event", "status"]
SNPS = [f"rs{j}" for j in range(6)]


@pytest.fixture
def frame():
    rng = np.random.default_rng(4)
    x = rng.binomial(2, 0.4, (60, len(SNPS)))
    return pd.DataFrame(x, columns=SNPS, index=pd.Index([f"s{i}" for i in range(60)], name="IID")).assign(
        status=rng.binomial(1, 0.7, 60),
        time=np.round(rng.exponential(20 * np.exp(-x[:, 0]))),
        exposure=rng.normal(size=60).round(3),
    )


def fit(les, *arguments, team=1):
    coef = fitted(les, *arguments, *ONE_FIT, team=team)
    assert len(coef) == len(SNPS)
    assert coef.any()
    return coef


def test_every_source_gives_the_same_cox_model(les, frame):
    outcome = frame[["status", "time", "exposure"]]
    frame.to_csv(les.folder / "rows.csv")
    frame.T.to_csv(les.folder / "columns.csv")
    outcome[::-1].to_csv(les.folder / "outcome.txt", sep=" ")
    outcome[["status", "exposure"]].to_csv(les.folder / "side.csv")
    outcome[["time"]].to_csv(les.folder / "time.csv")
    write_bed(les.folder / "study", frame[SNPS].to_numpy())
    with h5py.File(les.folder / "datasets.h5", "w") as file:
        file.update(
            X=frame[SNPS].to_numpy(), time=frame.time, status=frame.status == 1, exposure=frame.exposure
        )
    with h5py.File(les.folder / "inside.h5", "w") as file:
        file.update(X=frame.to_numpy(), feature_names=list(frame))
    roles = [*COX, "--offset", "exposure"]
    expected = fit(les, "rows.csv", *roles)
    for ranks, arguments in [
        (1, ["columns.csv", "--features-in-rows", *roles]),
        (2, ["datasets.h5", *roles]),
        (3, ["inside.h5", *roles]),
        (1, ["study.bed", "--pheno", "outcome.txt", "--family", "cox", *roles[4:]]),
        (1, ["study.bed", "--pheno", "time.csv", "--covariates", "side.csv", *roles]),
    ]:
        np.testing.assert_allclose(fit(les, *arguments, team=ranks), expected, atol=1e-4)
    les("import", "rows.csv", *roles, "-o", "imported.h5")
    np.testing.assert_array_equal(fit(les, "imported.h5", "--family", "cox"), expected)
    assert np.abs(fit(les, "rows.csv", *COX, "--drop", "exposure") - expected).max() > 0.01
    assert "censoring in 'status' is ignored" in les("fit", "imported.h5", *QUICK).stderr


@pytest.mark.parametrize(
    ("censored", "event", "options"),
    [
        (1, 2, []),
        ("FALSE", "TRUE", []),
        ("alive", "Dead", []),
        ("0:LIVING", "1:DECEASED", []),
        ("censored", "arrest", []),
        ("no", "yes", []),
        (1, 0, ["--case", "0"]),
        ("stayed", "left", ["--case", "left"]),
    ],
)
def test_every_coding_of_the_event_gives_the_same_model(les, frame, censored, event, options):
    frame = frame.drop(columns="exposure")
    frame.to_csv(les.folder / "plain.csv")
    frame.assign(status=np.where(frame.status, event, censored)).to_csv(les.folder / "coded.csv")
    said = les("import", "coded.csv", *COX, *options, "-o", "coded.h5").stderr
    assert f"in 'status' ({frame.status.sum()} rows)" in said
    np.testing.assert_array_equal(fit(les, "coded.h5", "--family", "cox"), fit(les, "plain.csv", *COX))


def with_cell(frame, column, value):
    frame = frame.astype(object)
    frame.loc["s3", column] = value
    return frame


@pytest.mark.parametrize(
    ("change", "options", "words"),
    [
        (lambda f: with_cell(f, "time", -1), COX, ["line 5", "the time -1 is negative"]),
        (lambda f: with_cell(f, "time", "12+"), COX, ["line 5", "'12+'"]),
        (lambda f: with_cell(f, "status", 2), COX, ["line", "third value"]),
        (lambda f: with_cell(f, "status", "NA"), COX, ["line 5", "--missing drop"]),
        (lambda f: with_cell(f, "exposure", "-inf"), [*COX, "--offset", "exposure"], ["line 5", "infinite"]),
        (lambda f: f.assign(exposure="long"), [*COX, "--offset", "exposure"], ["not a number"]),
        (lambda f: f.assign(status=0), COX, ["no events"]),
        (lambda f: f.assign(w=1 - f.status), [*COX, "--weights", "w"], ["no events"]),
        (lambda f: f.assign(status=np.where(f.status, "a", "b")), COX, ["--case"]),
        (lambda f: f.assign(CNSR=f.status), [*COX[:-1], "CNSR"], ["may mean a censored time", "--case"]),
        (lambda f: f, COX[:-2], ["--event"]),
        (lambda f: f, [*COX, "--offset", "status"], ["both --event and --offset"]),
        (lambda f: with_cell(f, "time", -2), ["--family", "poisson", *COX[2:4]], ["line 5", "count -2"]),
        (lambda f: f.assign(y=0), ["--family", "poisson"], ["every count"]),
    ],
)
def test_what_is_no_survival_or_count_data_is_refused(les, frame, change, options, words):
    change(frame).to_csv(les.folder / "data.csv")
    error = one_error(les("fit", "data.csv", *options, *QUICK, status=2))
    assert all(word in error for word in words), error


@pytest.mark.parametrize(
    ("censored", "gaps", "named"),
    [(1, [0, 0], "0"), (1, [-9, -9], "-9"), (1, [0, -9], "0 and -9"), (2, [-9, -9], "-9")],
)
def test_plinks_codes_for_a_missing_event_are_told_to_become_na(les, frame, censored, gaps, named):
    frame = frame.assign(status=np.r_[gaps, np.where(frame.status, 2, censored)[2:]])
    frame.to_csv(les.folder / "data.csv")
    assert f"write NA for {named} if" in one_error(les("fit", "data.csv", *COX, *QUICK, status=2))
    frame.assign(status=frame.status.where(frame.status > 0)).to_csv(les.folder / "data.csv", na_rep="NA")
    assert "the event is '2'" in les("fit", "data.csv", *COX, "--missing", "drop", *QUICK).stderr


def test_no_censoring_and_rates_are_noted(les, frame):
    frame.assign(status=1, time=frame.time / 7).to_csv(les.folder / "data.csv")
    assert "no time is censored" in les("fit", "data.csv", *COX, *QUICK).stderr
    assert "as a rate" in les("fit", "data.csv", "--family", "poisson", "--response", "time", *QUICK).stderr


def test_a_count_of_zero_is_not_plinks_missing_phenotype(les, frame):
    counts = np.minimum(frame.time, 2)
    write_bed(les.folder / "study", frame[SNPS].to_numpy(), counts)
    frame[SNPS].assign(y=counts).to_csv(les.folder / "data.csv")
    expected = fit(les, "data.csv", "--family", "poisson")
    np.testing.assert_allclose(fit(les, "study.bed", "--family", "poisson"), expected, atol=1e-4)


def test_incomplete_rows_are_dropped_and_a_holdout_set_keeps_the_coding(les, frame):
    frame = frame.assign(status=frame.status + 1)
    roles = [*COX, "--offset", "exposure"]
    frame[2:].to_csv(les.folder / "complete.csv")
    gaps = frame.astype(float)
    gaps.loc["s0", "status"] = gaps.loc["s1", "exposure"] = np.nan
    gaps.to_csv(les.folder / "gaps.csv")
    expected = fit(les, "complete.csv", *roles)
    np.testing.assert_array_equal(fit(les, "gaps.csv", *roles, "--missing", "mean"), expected)

    tuned = ["fit", "complete.csv", *roles, "--n-lambda", 5, "--holdout", "held.csv", "-o", "held.h5"]
    frame[frame.status == 2].to_csv(les.folder / "held.csv")
    les(*tuned)
    frame.assign(status=frame.status - 1).to_csv(les.folder / "held.csv")
    assert "code both files alike" in one_error(les(*tuned, status=2))


def test_predict_needs_the_offset_and_no_outcome(les, frame):
    frame.to_csv(les.folder / "data.csv")
    coef = fit(les, "data.csv", *COX, "--offset", "exposure")
    frame[[*SNPS, "exposure"]].to_csv(les.folder / "new.csv")
    frame[SNPS].assign(other=0).to_csv(les.folder / "other.csv")
    frame[["exposure"]].to_csv(les.folder / "side.csv")

    def links(*arguments):
        return predicted(les, *arguments, "--type", "link")

    without = links("other.csv", "--offset", "other")
    np.testing.assert_allclose(np.diff(without), np.diff(frame[SNPS] @ coef), atol=1e-9)
    np.testing.assert_allclose(links("new.csv") - without, frame.exposure, atol=1e-9)
    np.testing.assert_array_equal(links("other.csv", "--covariates", "side.csv"), links("new.csv"))
    assert "the model's offset" in one_error(les("predict", "fit.h5", "other.csv", status=2))


def write_counts(path):
    problem = make_problem(n=100)
    rng = np.random.default_rng(4)
    exposure = rng.uniform(1, 40, 100)
    problem.y = rng.poisson(exposure * np.exp(0.1 * problem.x[:, 0]))
    problem.write_csv(path, days=exposure, log_days=np.log(exposure), rate=problem.y / exposure)
    return [path, "--keep", "x*"]


def test_an_exposure_without_its_log_and_a_criterion_on_rates_get_warnings(les):
    data = write_counts(les.folder / "data.csv")
    assert "give its log" in les("fit", *data, *POISSON, "--offset", "days").stderr
    assert (
        "unit of the rates" in les("fit", *data, *POISSON, "--response", "rate", "--weights", "days").stderr
    )
    right = les("fit", *data, *POISSON, "--offset", "log_days").stderr
    assert "give its log" not in right
    assert "unit of the rates" not in right


def test_an_imported_offset_counts_though_it_has_no_name(les):
    data = write_counts(les.folder / "data.csv")
    les("import", *data, "--family", "poisson", "--offset", "log_days", "-o", "data.h5")
    expected = fitted(les, "data.h5", *POISSON)
    with h5py.File(les.folder / "data.h5", "a") as file:
        file["offset"].attrs["name"] = ""
    np.testing.assert_array_equal(fitted(les, "data.h5", *POISSON), expected)


def test_an_imported_offset_never_stands_in_for_the_models_own(les):
    data = write_counts(les.folder / "data.csv")
    les("fit", *data, *POISSON, "--offset", "log_days")
    for offset in ("days", "log_days"):
        les("import", *data, "--family", "poisson", "--offset", offset, "-o", f"{offset}.h5")
    assert "'log_days', the model's offset" in one_error(les("predict", "fit.h5", "days.h5", status=2))
    assert les("predict", "fit.h5", "log_days.h5").stdout == les("predict", "fit.h5", data[0]).stdout
