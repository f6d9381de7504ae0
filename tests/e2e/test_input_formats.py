"""Files as pandas, R, h5py, MATLAB and PLINK write them, read by the program itself."""

import io
import shutil
import subprocess

import h5py
import numpy as np
import pandas as pd
import pytest

QUICK_FIT = ["--alpha", "1", "--n-lambda", "8", "--tune", "bic"]


def imported(les, *arguments):
    """What the program read: X as (n, p), y, the features' names and their groups."""
    les("import", *arguments, "-o", "imported.h5")
    with h5py.File(les.folder / "imported.h5") as file:
        names = list(file["feature_names"].asstr()) if "feature_names" in file else None
        return file["X"][:].T, file["y"][:], names, list(file["groups"].asstr())


def fitted(les, *arguments, ranks=1):
    les("fit", *arguments, *QUICK_FIT, "--ranks-per-fit", ranks, "-o", "fit.h5", ranks=ranks)
    with h5py.File(les.folder / "fit.h5") as file:
        return file["model/coef"][:]


def predicted(les, *arguments):
    return pd.read_csv(io.StringIO(les("predict", "fit.h5", *arguments).stdout))["prediction"].to_numpy()


def run_r(folder, code):
    subprocess.run(["Rscript", "-e", code], cwd=folder, check=True, capture_output=True)


def run_plink(folder, arguments):
    program = shutil.which("plink1.9") or "plink"
    command = [program, "--memory", "256", "--threads", "1", "--allow-no-sex", *arguments.split()]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)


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


def test_plink_files_give_the_model_of_plinks_own_export(les):
    run_plink(les.folder, "--dummy 83 40 0.02 acgt scalar-pheno --seed 1 --make-bed --out g")
    run_plink(les.folder, "--bfile g --recode A --out g")
    export = pd.read_csv(les.folder / "g.raw", sep=" ").iloc[:, 6:].rename(columns=lambda name: name[:-2])
    samples = pd.read_csv(les.folder / "g.fam", sep=" ", header=None)
    y = export.fillna(1).iloc[:, :6].sum(axis=1) + samples[5]
    export.assign(y=y).to_csv(les.folder / "g.csv", index=False)
    pd.DataFrame({"FID": samples[0], "IID": samples[1], "t": y})[::-1].to_csv(
        les.folder / "t.txt", sep=" ", index=False
    )
    pd.Series(np.arange(40) // 10, export.columns).to_csv(les.folder / "groups.csv", header=False)

    from_text = fitted(les, "g.csv", "--groups", "groups.csv", "--missing", "mean")
    assert np.count_nonzero(from_text) >= 6
    plink = ["g.bed", "--pheno", "t.txt", "--window", "10", "--missing", "mean"]
    assert fitted(les, *plink, ranks=3) == pytest.approx(from_text, abs=2e-3)
    assert fitted(les, *plink) == pytest.approx(from_text, abs=2e-3)

    variants = pd.read_csv(les.folder / "g.bim", sep="\t", header=None)
    variants[[1, 5]][::2].to_csv(les.folder / "other.txt", sep=" ", header=False, index=False)
    run_plink(les.folder, "--bfile g --a1-allele other.txt --make-bed --out swapped")
    assert (les.folder / "swapped.bed").read_bytes() != (les.folder / "g.bed").read_bytes()
    assert predicted(les, "swapped.bed") == pytest.approx(predicted(les, "g.csv"), abs=1e-12)


def test_a_factor_is_fitted_and_predicted_as_its_indicators(les, problem):
    site = np.array(["north", "east", "west"])[np.arange(len(problem.y)) % 3]
    frame = pd.DataFrame({"y": problem.y + 4 * (site == "west"), "a": problem.x[:, 0], "site": site})
    frame.to_csv(les.folder / "words.csv", index=False)
    coded = pd.get_dummies(frame, prefix_sep="=", drop_first=True, dtype=int)
    coded.to_csv(les.folder / "coded.csv", index=False)
    (les.folder / "groups.csv").write_text("a,a\nsite=north,site\nsite=west,site\n")
    from_indicators = fitted(les, "coded.csv", "--groups", "groups.csv")
    expected = predicted(les, "coded.csv")
    assert np.array_equal(fitted(les, "words.csv"), from_indicators)
    frame[site == "west"][["site", "a"]].to_csv(les.folder / "west.csv", index=False)
    assert np.array_equal(predicted(les, "west.csv"), expected[site == "west"])


def peak_megabytes(les, *arguments):
    """GNU time, since a child of this process would inherit its peak."""
    subprocess.run(["time", "-f", "%M", "-o", "peak", *les.command(*arguments)], cwd=les.folder, check=True)
    return int((les.folder / "peak").read_text()) / 1024


def test_importing_wide_text_takes_no_more_memory_for_more_rows(les):
    p = 50_000
    cells = [f"{j % 97}.5" for j in range(p + 300)]
    peaks = []
    for n in (50, 300):
        with (les.folder / "wide.csv").open("w") as file:
            file.write(",".join(["y", *(f"f{j}" for j in range(p))]) + "\n")
            file.writelines(f"{i}," + ",".join(cells[i : i + p]) + "\n" for i in range(n))
        peaks.append(peak_megabytes(les, "import", "wide.csv", "-o", "wide.h5"))
    assert peaks[1] < peaks[0] + 20  # X itself grows by 95 MB
    with h5py.File(les.folder / "wide.h5") as file:
        assert np.array_equal(file["X"][:], np.add.outer(np.arange(p), np.arange(n)) % 97 + 0.5)
    assert sorted(path.name for path in les.folder.iterdir()) == ["peak", "wide.csv", "wide.h5"]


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
