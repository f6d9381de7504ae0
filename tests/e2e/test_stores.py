"""Packed, sparse, dense and AnnData forms of one matrix are the same data."""

import anndata
import h5py
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from matrix_files import write_bed, write_sparse
from runs import one_error, shown, stored, table

N, P = 301, 40
QUICK = ["--alpha", "1", "--lambda", "0.1", "--tol", "1e-12", "--choose", "bic", "-o", "fit.h5"]
NAMES = {"feature_names": [f"rs{j}" for j in range(P)], "sample_names": [f"s{i}" for i in range(N)]}
FORMS = ["x.bed", "csr.h5", "csc.h5", "sparse.h5ad", "dense.h5ad"]


def genotypes(missing=0.0):
    rng = np.random.default_rng(11)
    x = rng.binomial(2, 0.15, (N, P)).astype(float)
    x[:, 7] = 0
    y = x[:, [0, 1, 20, P - 1]] @ [1, -1, 1, 2] + rng.normal(size=N)
    x[rng.random(x.shape) < missing] = np.nan
    return x, y


def write_forms(folder, x, y):
    """The side file leaves out some samples, so that every form is read in part."""
    with h5py.File(folder / "dense.h5", "w") as file:
        file.update(X=x, y=y, **NAMES)
    write_bed(folder / "x", x, y)
    write_sparse(
        folder / "csr.h5", sparse.csr_matrix(x), {"compression": "gzip", "chunks": (7,)}, y=y, **NAMES
    )
    write_sparse(folder / "csc.h5", sparse.csc_matrix(x, dtype="f4"), {"compression": "lzf"}, y=y, **NAMES)
    obs = pd.DataFrame({"y": y}, index=NAMES["sample_names"])
    for name, matrix in [("sparse", sparse.csr_matrix(x, dtype="f4")), ("dense", x)]:
        anndata.AnnData(matrix, obs, pd.DataFrame(index=NAMES["feature_names"])).write_h5ad(
            folder / f"{name}.h5ad"
        )
    side = obs.assign(w=1 + np.arange(N) % 3).rename_axis("IID")
    side[np.arange(N) % 7 != 2].to_csv(folder / "side.csv")
    (folder / "groups.csv").write_text("".join(f"rs{j},g{j % 9}\n" for j in range(P)))


def fit(les, *arguments, team=1, env=None):
    """The coefficients, and what was said of missing values."""
    run = les("fit", *arguments, *QUICK, team=team, env=env)
    coef, lines = stored(les, "model/coef"), run.stderr.replace(arguments[0], "").splitlines()
    assert coef.any()
    return coef, [line[line.index("miss") :] for line in lines if "misses" in line]


def assert_same_fit(ours, expected):
    np.testing.assert_allclose(ours[0], expected[0], atol=1e-5)
    assert ours[1] == expected[1]


@pytest.mark.parametrize(
    ("ranks", "missing", "options"),
    [
        (1, 0, []),
        (2, 0.03, ["--missing", "mean", "--pheno", "side.csv", "--weights", "w"]),
        (3, 0.004, ["--missing", "drop", "--pheno", "side.csv", "--unpenalized", "rs20", "--drop", "rs3*"]),
    ],
)
def test_all_forms_give_the_same_model(les, ranks, missing, options):
    write_forms(les.folder, *genotypes(missing))
    options = [*options, "--groups", "groups.csv"]
    expected = fit(les, "dense.h5", *options)
    assert bool(expected[1]) == (missing > 0)
    for form in FORMS:
        assert_same_fit(fit(les, form, *options, team=ranks), expected)
    assert_same_fit(fit(les, "x.bed", *options, env={"LES_KERNELS": "portable"}), expected)
    for form in FORMS[:3]:
        les("import", form, *options, "-o", "imported.h5")
        np.testing.assert_allclose(fit(les, "imported.h5", team=ranks)[0], expected[0], atol=1e-5)


def test_imported_files_stay_compact(les):
    x, y = genotypes()
    write_forms(les.folder, x, y)
    les("import", "x.bed", "-o", "packed.h5")
    les("import", "sparse.h5ad", "-o", "columns.h5")
    with h5py.File(les.folder / "packed.h5") as file:
        assert (file["X"].shape, file.attrs["format_version"]) == ((P, (N + 3) // 4), 2)
    with h5py.File(les.folder / "columns.h5") as file:
        assert (file["X/data"].dtype, file.attrs["format_version"]) == ("f4", 1)
        np.testing.assert_array_equal(anndata.io.read_elem(file["X"]).toarray(), x)


def test_new_data_may_be_in_any_form(les):
    x, y = genotypes(0.02)
    write_forms(les.folder, x, y)
    flipped = np.where(np.arange(P) % 2 == 1, 2 - x, x)
    write_bed(les.folder / "flipped", flipped, y, ["G A" if j % 2 else "A G" for j in range(P)])
    tuned = ["--missing", "mean", "--alpha", 1, "--n-lambda", 5, "--tol", 1e-12, "-o", "fit.h5"]

    def holdout_scores(form, ranks):
        les("fit", "x.bed", *tuned, "--holdout", form, team=ranks)
        return shown(les, "path").filter(like="holdout")

    scores = holdout_scores("dense.h5", 1)
    assert scores.size > 0
    for form in ["flipped.bed", "csr.h5"]:
        np.testing.assert_allclose(holdout_scores(form, 2), scores, rtol=1e-5)
    expected = table(les("predict", "fit.h5", "dense.h5"))
    for form in [*FORMS, "flipped.bed"]:
        pd.testing.assert_frame_equal(table(les("predict", "fit.h5", form)), expected)


@pytest.mark.parametrize("form", FORMS[:3])
def test_a_missing_value_is_refused_with_its_place(les, form):
    x, y = genotypes()
    x[299, P - 2] = np.nan
    write_forms(les.folder, x, y)
    error = one_error(les("fit", form, *QUICK, team=2, status=2))
    assert "'rs38'" in error
    assert "'s299'" in error or "row 300" in error
    assert "--missing" in error


@pytest.mark.parametrize("kind", [sparse.csr_matrix, sparse.csc_matrix])
@pytest.mark.parametrize("dtype", ["bool", "uint8", "int64", "float64"])
def test_unsorted_and_repeated_entries_add_up(les, kind, dtype):
    rng = np.random.default_rng(2)
    lines, extent = (N, P) if kind is sparse.csr_matrix else (P, N)
    values = rng.integers(0, 4, 30 * lines).astype(dtype)
    matrix = kind((values, rng.integers(extent, size=len(values)), 30 * np.arange(lines + 1)), shape=(N, P))
    matrix.indices = matrix.indices.astype("int64")
    write_sparse(les.folder / "x.h5", matrix)
    les("import", "x.h5", "--response", "x3", "-o", "imported.h5")
    with h5py.File(les.folder / "imported.h5") as file:
        read = anndata.io.read_elem(file["X"])
        np.testing.assert_array_equal(np.insert(read.toarray(), 2, file["y"][:], axis=1), matrix.toarray())
    assert read.has_canonical_format


@pytest.mark.parametrize("kind", [sparse.csr_matrix, sparse.csc_matrix])
@pytest.mark.parametrize(
    ("name", "change", "words"),
    [
        ("indices", lambda v: np.r_[v[:-1], 400], "is 400, but"),
        ("indices", lambda v: np.r_[-1, v[1:]], "/X/indices[0], in"),
        ("indices", lambda v: v + 0.5, "vector of integers"),
        ("indptr", lambda v: np.r_[v[:3], 0, v[4:]], "/X/indptr[3] is 0"),
        ("indptr", lambda v: np.append(v[:-1], 2**40), "is 1099511627776"),
        ("indptr", lambda v: v[:-1], "/X/indptr has"),
        ("data", lambda v: v[:-1], "but /X/indices has"),
        ("data", lambda v: np.r_[v[:-1], np.inf], "is infinite"),
    ],
)
def test_a_damaged_sparse_matrix_is_refused(les, kind, name, change, words):
    x, y = genotypes()
    matrix = kind(x)
    setattr(matrix, name, change(getattr(matrix, name)))
    write_sparse(les.folder / "x.h5", matrix, y=y)
    ranks = 2 if words == "is 400, but" else 1
    error = one_error(les("fit", "x.h5", *QUICK, team=ranks, status=2))
    assert "x.h5" in error
    assert words in error


def test_anndata_columns_of_every_kind_serve_as_in_text(les):
    x, y = genotypes()
    rng = np.random.default_rng(5)
    obs = pd.DataFrame(
        {
            "time": np.exp(-y),
            "status": rng.choice(["dead", "alive"], N),
            "exposure": rng.normal(size=N) / 4,
            "w": pd.array(rng.integers(1, 4, N), dtype="Int64"),
            "treated": rng.random(N) < 0.5,
            "smoker": pd.array(rng.random(N) < 0.5, dtype="boolean"),
            "batch": pd.Categorical(rng.choice([1, 2, 3], N), categories=[0, 1, 2, 3]),
            "site": pd.array(rng.choice(["north", "south"], N), dtype="string"),
            "stage": pd.Categorical(np.where(y > 1, "high", "low"), categories=["low", "high"]),
        },
        index=pd.Index(NAMES["sample_names"], name="cell"),
    )
    for row, name in enumerate(["w", "smoker", "batch", "site"]):
        obs.loc[f"s{row}", name] = None
    var = pd.DataFrame(
        {"pathway": [f"g{j % 9}" if j > 2 else None for j in range(P)]}, index=NAMES["feature_names"]
    )
    with anndata.settings.override(allow_write_nullable_strings=True):
        data = anndata.AnnData(sparse.csc_matrix(x), obs.copy(), var.astype("category"))
        data.write_h5ad(les.folder / "x.h5ad", compression="gzip", convert_strings_to_categoricals=False)
    obs.join(pd.DataFrame(x, obs.index, var.index)).to_csv(les.folder / "x.csv")
    var.dropna().to_csv(les.folder / "groups.csv", header=False)
    as_text = ["x.csv", "--keep", "rs*", "--groups", "groups.csv"]

    cox = ["--family", "cox", "--response", "time", "--event", "status", "--offset", "exposure"]
    cox += ["--weights", "w", "--unpenalized", "treated,smoker,batch,site", "--missing", "drop"]
    expected = fit(les, *as_text, *cox, "--factors", "batch")
    assert_same_fit(fit(les, "x.h5ad", "--groups", "var:pathway", *cox, team=2), expected)
    predictions = [table(les("predict", "fit.h5", form, "--missing", "drop")) for form in ("x.h5ad", "x.csv")]
    pd.testing.assert_frame_equal(*predictions)

    classes = ["--family", "binomial", "--response", "stage"]
    expected = fit(les, *as_text, *classes, "--case", "high")
    assert_same_fit(fit(les, "x.h5ad", "--groups", "var:pathway", *classes), expected)
    assert "its obs has 'batch'" in one_error(les("fit", "x.h5ad", *QUICK, status=2))
    assert "'pathway'" in one_error(les("fit", "x.h5ad", *classes, "--groups", "var:set", *QUICK, status=2))


def test_a_covariate_keeps_its_kind_whether_new_data_has_categories_or_integers(les):
    x, y = genotypes()
    batch = np.array([2, 10, 5])[np.arange(N) % 3]
    columns = {
        "integers": batch,
        "categories": pd.Categorical(batch),
        "words": pd.Categorical([f"b{number}" for number in batch]),
        "unseen": batch + 5,
    }
    for name, column in columns.items():
        obs = pd.DataFrame({"y": y + batch % 4, "batch": column}, index=NAMES["sample_names"])
        var = pd.DataFrame(index=NAMES["feature_names"])
        anndata.AnnData(x, obs, var).write_h5ad(les.folder / f"{name}.h5ad")

    def predict(name, status=0):
        return les("predict", "fit.h5", f"{name}.h5ad", status=status)

    for training, term in (("integers", "batch "), ("categories", "batch=10")):
        assert term in les("fit", f"{training}.h5ad", "--unpenalized", "batch", *QUICK).stdout
        assert predict("integers").stdout == predict("categories").stdout
    assert "the level '7' was not in the training data" in one_error(predict("unseen", status=2))
    les("fit", "words.h5ad", "--unpenalized", "batch", *QUICK)
    assert "as text: 'b10', 'b2', 'b5'" in one_error(predict("integers", status=2))


@pytest.mark.parametrize("ranks", [1, 3])
@pytest.mark.parametrize("odd_entry", [None, 0.5, 3])
def test_dense_allele_counts_are_packed_only_when_every_rank_has_nothing_else(les, odd_entry, ranks):
    """Adding 10 to every entry keeps the data dense, and changes no coefficient."""
    rng = np.random.default_rng(5)
    x = rng.binomial(2, 0.3, (90, 120)).astype(float)
    y = x[:, :4].sum(axis=1) + x[:, -1] + rng.normal(size=len(x))
    x[rng.random(x.shape) < 0.02] = np.nan
    if odd_entry:
        x[7, -1] = odd_entry
    for name, shift in (("counts", 0), ("shifted", 10)):
        with h5py.File(les.folder / f"{name}.h5", "w") as file:
            file.update(X=x + shift, y=y, groups=np.arange(120) // 4)
        options = ("--missing", "mean", "--alpha", 1, "--n-lambda", 15, "--folds", 3, "--tol", 1e-11)
        les("fit", f"{name}.h5", *options, "-o", f"{name}-fit.h5", team=ranks)
    with h5py.File(les.folder / "counts-fit.h5") as one, h5py.File(les.folder / "shifted-fit.h5") as other:
        for name in ("path/cv_mean", "path/lambda", "model/coef"):
            np.testing.assert_allclose(one[name], other[name], rtol=1e-5, atol=1e-6)
