"""Likely mistakes with counts and their exposures."""

import numpy as np

from problems import make_problem
from runs import one_error

POISSON = ("--family", "poisson", "--alpha", 1, "--n-lambda", 10, "--choose", "bic", "-o", "fit.h5")


def write_counts(path):
    problem = make_problem(n=100)
    rng = np.random.default_rng(4)
    exposure = rng.uniform(1, 40, 100)
    problem.y = rng.poisson(exposure * np.exp(0.1 * problem.x[:, 0]))
    problem.write_csv(path, days=exposure, log_days=np.log(exposure), rate=problem.y / exposure)
    return [path, "--keep", "x*"]


def test_an_exposure_without_its_log_and_a_criterion_on_rates_get_warnings(les, tmp_path):
    data = write_counts(tmp_path / "data.csv")
    assert "give its log" in les("fit", *data, *POISSON, "--offset", "days").stderr
    assert (
        "unit of the rates" in les("fit", *data, *POISSON, "--response", "rate", "--weights", "days").stderr
    )
    right = les("fit", *data, *POISSON, "--offset", "log_days").stderr
    assert "give its log" not in right
    assert "unit of the rates" not in right


def test_an_imported_offset_never_stands_in_for_the_models_own(les, tmp_path):
    data = write_counts(tmp_path / "data.csv")
    les("fit", *data, *POISSON, "--offset", "log_days")
    for offset in ("days", "log_days"):
        les("import", *data, "--family", "poisson", "--offset", offset, "-o", f"{offset}.h5")
    assert "'log_days', the model's offset" in one_error(les("predict", "fit.h5", "days.h5", status=2))
    assert les("predict", "fit.h5", "log_days.h5").stdout == les("predict", "fit.h5", data[0]).stdout
