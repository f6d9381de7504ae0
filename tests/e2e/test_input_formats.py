"""Files as pandas, R, h5py and MATLAB write them, read by the program itself."""

import h5py
import numpy as np
import pandas as pd
import pytest

from other_programs import run_r
from runs import fitted, predicted

QUICK = ["--alpha", "1", "--n-lambda", "8", "--tune", "bic"]


def imported(les, *arguments):
    """What the program read: X as (n, p), y, the features' names and their groups."""
    les("import", *arguments, "-o", "imported.h5")
    with h5py.File(les.folder / "imported.h5") as file:
        names = list(file["feature_names"].asstr()) if "feature_names" in file else None
        return file["X"][:].T, file["y"][:], names, list(file["groups"].asstr())


@pytest.mark.parametrize(
    "form",
    [
        {},
        {"sep": ";", "decimal": ",", "encoding": "cp1252", "lineterminator": "\r\n"},
        {"sep": "\t", "encoding": "utf-16", "index_label": False},
        {"sep": " ", "quoting": 1, "compression": "gzip", "index": False},
    ],
)
def test_text_from_pandas_is_read_exactly(les, problem, form):
    names = [f"größe {name}" for name in problem.names]
    pd.DataFrame(problem.x, columns=names).assign(y=problem.y).to_csv(les.folder / "data.txt", **form)
    x, y, read_names, _ = imported(les, "data.txt")
    assert np.array_equal(x, problem.x)
    assert np.array_equal(y, problem.y)
    assert read_names == names


def test_files_from_r_hold_the_same_data(les):
    run_r(
        les.folder,
        """
        x <- matrix((1:24)^2 / 8, 6, 4, dimnames = list(letters[1:6], c("a", "b b", "c", "d")))
        frame <- data.frame(y = 6:1 + 0.5, x, check.names = FALSE)
        write.csv(frame, "comma.csv"); write.csv2(frame, "semicolon.csv"); write.table(frame, "space.txt")
        write.table(t(frame), "rows.tsv", sep = "\\t", quote = FALSE)
        write.table(data.frame(feature = colnames(x), group = c("u", "v", "u", "v")), "groups.txt")
        library(rhdf5)
        for (file in c("r.h5", "na.h5")) {
          h5write(if (file == "r.h5") x else matrix(c(NA, 2:24), 6), file, "X")
          h5write(frame$y, file, "y"); h5write(colnames(x), file, "feature_names")
          h5write(c("u", "v", "u", "v"), file, "groups")
        }""",
    )
    expected = (np.arange(1, 25) ** 2 / 8).reshape(4, 6).T
    texts = [["comma.csv"], ["semicolon.csv"], ["space.txt"], ["rows.tsv", "--features-in-rows"]]
    for arguments in [["r.h5"], *([*text, "--groups", "groups.txt"] for text in texts)]:
        x, y, names, groups = imported(les, *arguments)
        assert np.array_equal(x, expected), arguments
        assert (list(y), names, groups) == (
            [6.5, 5.5, 4.5, 3.5, 2.5, 1.5],
            ["a", "b b", "c", "d"],
            list("uvuv"),
        )
    assert "row 1, column 1" in les("import", "na.h5", "-o", "out.h5", status=2).stderr


@pytest.mark.parametrize(
    ("dtype", "storage", "held"),
    [
        ("f2", {}, "f4"),
        (">f8", {"compression": "gzip", "shuffle": True, "fletcher32": True}, "f8"),
        ("f8", {"compression": "lzf", "chunks": (7, 50)}, "f8"),
        ("?", {}, "i1"),
        ("u1", {"chunks": (1, 300)}, "u1"),
        ("u2", {}, "f4"),
        ("i8", {}, "f8"),
    ],
)
def test_h5py_types_and_filters_are_read_exactly(les, dtype, storage, held):
    top = {"?": 2, "u2": 2**16, "i8": 2**52}.get(dtype, 256)
    values = np.random.default_rng(1).integers(0, top, (40, 300)).astype(dtype)
    with h5py.File(les.folder / "data.h5", "w") as file:
        file.create_dataset("X", data=values, **storage)
        file["y"] = np.arange(40).reshape(40, 1)
        file["groups"] = np.array([f"g{j % 7}" for j in range(300)], "S")
    x, _, _, groups = imported(les, "data.h5")
    assert x.dtype == held
    assert np.array_equal(x, values)
    assert groups[5:9] == ["g5", "g6", "g0", "g1"]


def test_the_layout_of_matlab_7_3_is_read(les, problem):
    """Written here with h5py: a 512-byte header, transposed doubles, and strings as cells of UTF-16."""
    names = [f"µ{name}" for name in problem.names]
    with h5py.File(les.folder / "data.mat", "w", userblock_size=512) as file:
        file["X"], file["y"], file["groups"] = problem.x.T, problem.y[None, :], problem.labels[:, None] + 1.0
        cells = file.create_dataset("feature_names", (len(names), 1), h5py.ref_dtype)
        for j, name in enumerate(names):
            text = file.create_dataset(
                f"#refs#/{j}", data=np.frombuffer(name.encode("utf-16-le"), "u2")[:, None]
            )
            text.attrs["MATLAB_class"] = np.bytes_("char")
            cells[j, 0] = text.ref
    with (les.folder / "data.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file, Platform: GLNXA64")
    x, _, read_names, groups = imported(les, "data.mat")
    assert np.array_equal(x, problem.x)
    assert (read_names, groups) == (names, [str(label + 1) for label in problem.labels])


def test_a_factor_is_fitted_and_predicted_as_its_indicators(les, problem):
    site = np.array(["north", "east", "west"])[np.arange(len(problem.y)) % 3]
    frame = pd.DataFrame({"y": problem.y + 4 * (site == "west"), "a": problem.x[:, 0], "site": site})
    frame.to_csv(les.folder / "words.csv", index=False)
    coded = pd.get_dummies(frame, prefix_sep="=", drop_first=True, dtype=int)
    coded.to_csv(les.folder / "coded.csv", index=False)
    (les.folder / "groups.csv").write_text("a,a\nsite=north,site\nsite=west,site\n")
    from_indicators = fitted(les, "coded.csv", "--groups", "groups.csv", *QUICK)
    expected = predicted(les, "coded.csv")
    assert np.array_equal(fitted(les, "words.csv", *QUICK), from_indicators)
    frame[site == "west"][["site", "a"]].to_csv(les.folder / "west.csv", index=False)
    assert np.array_equal(predicted(les, "west.csv"), expected[site == "west"])


def test_an_imports_weights_and_imputing_reach_holdout_and_new_data(les, problem):
    problem.x[0, 0] = np.nan
    data, *groups = problem.write_csv(les.folder / "data.csv", w=np.arange(len(problem.y)) % 5 + 1)
    roles = [*groups, "--weights", "w", "--missing", "mean"]
    tuning = ["--alpha", 1, "--n-lambda", 8, "--holdout", data]
    les("import", data, *roles, "-o", "imported.h5")
    les("fit", data, *roles, *tuning, "-o", "direct.h5")
    les("fit", "imported.h5", *tuning, "-o", "fit.h5")
    with h5py.File(les.folder / "direct.h5") as direct, h5py.File(les.folder / "fit.h5") as fit:
        np.testing.assert_allclose(fit["path/holdout_error"], direct["path/holdout_error"], rtol=1e-6)
    assert les("predict", "fit.h5", data).stdout.count("\n") == len(problem.y) + 1
