"""les-report on real results."""

import re
import shutil
from html.parser import HTMLParser

import les as package
import numpy as np
import pytest
from les.report import main

from matrix_files import write_genome
from outcomes import make_outcome
from problems import ROOT, make_problem

QUICK = ("--n-lambda", 8, "-o", "result.h5")
OLD_RESULT = ROOT / "tests" / "e2e" / "format1" / "fit.h5"


class Page(HTMLParser):
    """The report of a result, as a browser would parse it."""

    def __init__(self, result):
        super().__init__()
        self.tags, self.links, self.texts = [], [], []
        output = result.with_suffix(".html")
        assert main([str(result), "-o", str(output)]) == 0
        self.size = output.stat().st_size
        self.feed(output.read_text("utf-8"))
        self.text = "\n".join(self.texts)
        assert all(link.startswith(("#", "data:")) for link in self.links)
        assert "script" not in self.tags

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)
        self.links += [value for key, value in attrs if key.endswith(("src", "href"))]

    def handle_data(self, data):
        self.texts.append(data)


def test_a_fit_shows_its_model_paths_tuning_and_convergence(les, tmp_path, birthwt):
    les("fit", *birthwt, "--alpha", "1,4", *QUICK)
    fit, page = package.load(tmp_path / "result.h5"), Page(tmp_path / "result.h5")
    assert len(fit.coefficients()) > 3
    for feature, (group, value) in fit.coefficients().iterrows():
        assert f"{feature}\n{group}\n{value:.4g}" in page.text
    for words in ("alpha = 1", "alpha = 4", "cross-validated mean squared error", "duality gap", "16 of 16"):
        assert words in page.text
    assert page.tags.count("svg") == 6
    # By raw coefficients the mother's weight would come first.
    assert "effect\nuterine_irritability" in page.text
    explained = 1 - fit.path["cv_mean"].min() / fit.null["cv_deviance"]
    assert f"Cross-validated R²: \n{explained:.4g}" in page.text
    assert fit.one_se != fit.chosen
    assert "The diamond is the one-SE fit" in page.text


def test_an_older_result_is_called_raw(tmp_path):
    page = Page(shutil.copy(OLD_RESULT, tmp_path / "old.h5"))
    assert "Its coefficients are raw" in page.text
    assert "standardised" not in page.text.lower()


def test_a_guided_search_a_steep_curve_and_a_long_table_are_explained(les, tmp_path):
    problem = make_problem(n=300, sizes=(1,) * 40)
    problem.y += 10 * problem.x.sum(axis=1)
    options = ("--search", "guided", "--lambda-min-ratio", 1e-5, "--folds", 3, "-o", "result.h5")
    les("fit", problem.write_h5(tmp_path / "data.h5"), *options)
    fit, page = package.load(tmp_path / "result.h5"), Page(tmp_path / "result.h5")
    assert f"The axis is cut; the curves reach {fit.path['cv_mean'].max():,.0f}" in page.text
    assert page.texts.count("25 more rows") == 2
    assert "alpha changes nothing" in page.text
    assert f"{fit.path['cv_mean'].min():.4g}\n" in page.text.partition("The guided search")[2]


@pytest.mark.parametrize(
    ("command", "chromosomes"),
    [
        (["stability", "--pairs", 5], ("1", "<b>$2", "X")),
        (["fit", "--choose", "bic"], ("chr7",)),
    ],
)
def test_plink_input_is_drawn_along_the_genome(les, tmp_path, command, chromosomes):
    write_genome(tmp_path / "g", chromosomes)
    les(*command, "g.bed", "--window", "2Mb", "--alpha", 4, *QUICK)
    page = Page(tmp_path / "result.h5")
    assert ("chromosome" if len(chromosomes) > 1 else "chromosome 7, in Mb") in page.texts
    assert "b" not in page.tags
    if command[0] == "stability":
        assert package.load(tmp_path / "result.h5").promise in page.text
        assert "rs30\n1.00\nyes\nchr<b>$2_4Mb\n<b>$2:5000001" in page.text


def test_the_manuals_example_runs(les, tmp_path, birthwt, monkeypatch, capsys):
    les("fit", *birthwt, "--alpha", 1, "--n-lambda", 8, "-o", "fit.h5")
    (example,) = re.findall(r"```python\n(.*?)```", (ROOT / "docs" / "report.md").read_text(), re.S)
    monkeypatch.chdir(tmp_path)
    exec(example, {})
    assert "smoke" in capsys.readouterr().out


def test_a_binomial_fit_shows_classes_covariates_weights_and_what_auc_minimises(les, tmp_path):
    problem = make_problem(n=120, family="binomial")
    problem.y = np.where(problem.y == 1, "ill", "healthy")
    data = problem.write_csv(tmp_path / "data.csv", age=np.arange(120), trust=np.arange(120) % 3 + 1)
    roles = ("--family", "binomial", "--unpenalized", "age", "--weights", "trust")
    les("fit", *data, *roles, "--measure", "auc", "--alpha", 1, "--folds", 3, *QUICK)
    fit, page = package.load(tmp_path / "result.h5"), Page(tmp_path / "result.h5")
    age = fit.covariates["age"][fit.chosen]
    for words in ("Case class\nill", "Weights\ntrust", f"age\n{age:.4g}", "misclassification"):
        assert words in page.text
    assert "cross-validated 1 − AUC" in page.texts
    assert f"Cross-validated AUC: \n{fit.path['cv_auc'][fit.chosen]:.4g}" in page.text


@pytest.mark.parametrize(
    ("family", "measure", "words"),
    [
        ("cox", "c-index", ("log hazard ratio", "1 − C-index", "deviance per event", "Event\ndied")),
        ("poisson", "deviance", ("log rate ratio", "cross-validated deviance", "Intercept")),
    ],
)
def test_times_and_counts_show_their_ratios_and_offset(les, tmp_path, family, measure, words):
    data = make_outcome(family).write(tmp_path / "data.csv")
    les("fit", *data, "--measure", measure, "--alpha", 1, "--folds", 3, *QUICK)
    fit, page = package.load(tmp_path / "result.h5"), Page(tmp_path / "result.h5")
    x0, age = fit.coefficients()["coefficient"]["x0"], fit.covariates["age"][fit.chosen]
    ratios = (f"x0\ng0\n{x0:.4g}\n{np.exp(x0):.4g}", f"age\n{age:.4g}\n{np.exp(age):.4g}")
    for expected in (*words, *ratios, "Offset\nknown"):
        assert expected in page.text
    assert ("Intercept" in page.text) == (family == "poisson")
    assert "log odds" not in page.text


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--tune", "none", "--alpha", 1], "No fit was chosen"),
        (["--tune", "none", "--penalty", "lasso", "--lambda", 1000], "No feature was selected"),
        (["--tune", "bic", "--penalty", "group-bridge"], "stationarity"),
        (["--tune", "bic", "--penalty", "lasso", "--max-features", 3], "at the limit on size"),
        (["--tune", "holdout", "--holdout", "data.h5", "--penalty", "linf"], "holdout mean squared error"),
    ],
)
def test_other_ways_to_tune(les, tmp_path, problem, options, words):
    les("fit", problem.write_h5(tmp_path / "data.h5"), *options, "-o", "result.h5")
    assert words in Page(tmp_path / "result.h5").text


def test_a_constant_response_shows_its_warning(les, tmp_path, problem):
    problem.y[:] = 2
    les("fit", problem.write_h5(tmp_path / "data.h5"), "--alpha", 1, *QUICK)
    assert "constant" in Page(tmp_path / "result.h5").text


@pytest.mark.parametrize("command", [["fit"], ["splits", "--splits", 2, "--penalty", "les"]])
def test_names_stay_text(les, tmp_path, problem, command):
    names = ["<script>alert(1)</script>", '"><img src=x>', r"$\frac{$", "a &amp; b", "基因", "</svg>"]
    x = problem.x[:, :6]
    package.write_dataset(
        tmp_path / "data.h5", x, x.sum(axis=1) + problem.y, names[::-1], feature_names=names
    )
    les(*command, "data.h5", "--alpha", 1, "--tune", "bic", *QUICK)
    page = Page(tmp_path / "result.h5")
    assert "img" not in page.tags
    for name in names:
        assert page.texts.count(name) >= 2


def test_a_wide_fit_gives_a_page_smaller_than_its_names(les, tmp_path):
    x = np.random.default_rng(1).integers(0, 3, (24, 100_000), dtype=np.int8)
    names = (f"snp{j}" for j in range(x.shape[1]))
    package.write_dataset(tmp_path / "data.h5", x, x[:, -1], np.arange(x.shape[1]) // 10, feature_names=names)
    les("fit", "data.h5", "--alpha", 1, "--tune", "bic", *QUICK)
    page = Page(tmp_path / "result.h5")
    assert "snp99999" in page.texts
    assert "100,000" in page.texts
    assert page.size < 200_000


def test_studies_show_the_methods_side_by_side(les, tmp_path):
    options = ("--penalty", "lasso,les", "--tune", "bic", "--example", "1,2", "--replicates", 3)
    les("simulate", *options, *QUICK)
    page = Page(tmp_path / "result.h5")
    for (_, penalty, tune), row in package.load(tmp_path / "result.h5").summary().iterrows():
        assert f"{penalty}\n{tune}\n{row['model_error']:.4g} ({row['model_error_se']:.2g})" in page.text
    assert page.texts.count("Selection frequencies") == 2
    assert "100%" in page.texts


def test_bad_arguments_get_one_message_and_lose_nothing(tmp_path, capsys):
    result = shutil.copy(OLD_RESULT, tmp_path / "result.h5")
    content = result.read_bytes()
    (tmp_path / "cut.h5").write_bytes(content[: len(content) // 2])
    for source, output, words in [
        (result, result, "the result itself"),
        (result, tmp_path / "no" / "page.html", "cannot write"),
        (tmp_path / "cut.h5", result, "not a complete result"),
        (tmp_path / "absent.h5", result, "does not exist"),
    ]:
        assert main([str(source), "-o", str(output)]) == 2
        assert words in capsys.readouterr().err
    assert result.read_bytes() == content
