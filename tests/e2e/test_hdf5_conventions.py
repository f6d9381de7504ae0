"""What h5py, rhdf5 and hdf5r mean by the files that they write, and the cures that messages name."""

import shutil

import h5py
import numpy as np
import pytest

from other_programs import run_in
from problems import E2E
from runs import datasets, one_error

X = (np.arange(1, 49) * 7 % 5).reshape(4, 12).T.astype(float)  # as in hdf5_from_r.R
Y = np.arange(1, 13) ** 2 / 4
QUICK_FIT = ["--penalty", "lasso", "--tune", "bic", "--n-lambda", 3, "-o", "fit.h5"]
PACKAGES = ["rhdf5", "hdf5r"]


@pytest.fixture(scope="module")
def from_r(tmp_path_factory):
    folder = tmp_path_factory.mktemp("r")
    run_in(folder, "Rscript", E2E / "hdf5_from_r.R")
    return folder


def imported(les, *arguments):
    """What the program read, with X as (n, p) and NaN where missing, and what it said."""
    run = les("import", *arguments, "--missing", "mean", "-o", "imported.h5")
    found = {
        name: [item.decode() for item in values] if values.dtype.kind in "SO" else values
        for name, values in datasets(les.folder / "imported.h5").items()
    }
    with h5py.File(les.folder / "imported.h5") as file:
        mark = file["X"].attrs.get("missing_value", np.nan)
    found["X"] = np.where(found["X"] == mark, np.nan, found["X"]).T
    return found, run.stderr


def refusal(les, *arguments):
    return one_error(les("import", *arguments, "-o", "imported.h5", status=2))


def with_value(x, row, column, value):
    changed = x.astype(float)
    changed[row, column] = value
    return changed


def write(path, **objects):
    with h5py.File(path, "w") as file:
        for name, values in {"X": X, "y": Y, **objects}.items():
            if isinstance(values, h5py.VirtualLayout):
                file.create_virtual_dataset(name, values)
            elif isinstance(values, dict):
                file.create_dataset(name, **values)
            else:
                file[name] = values
    return path


def virtual(*sources):
    """X, with its columns shared among these files."""
    layout = h5py.VirtualLayout(X.shape, "f8")
    width = X.shape[1] // len(sources)
    for i, source in enumerate(sources):
        columns = slice(i * width, (i + 1) * width)
        if source is not None:
            layout[:, columns] = h5py.VirtualSource(source, "X", X.shape)[:, columns]
    return layout


@pytest.mark.parametrize("package", PACKAGES)
def test_na_is_missing_among_integers_and_logicals(les, from_r, package):
    found, said = imported(les, from_r / f"{package}_integer.h5")
    np.testing.assert_array_equal(found["X"], with_value(X, 1, 1, np.nan))
    assert "missing_value" not in said
    found, _ = imported(les, from_r / f"{package}_logical.h5")
    np.testing.assert_array_equal(found["X"], with_value(X > 1, 1, 1, np.nan)[1:])
    np.testing.assert_array_equal(found["y"], Y[1:] > 9)


@pytest.mark.parametrize("stored", ["STD_I64LE", "IEEE_F32LE", "IEEE_F64LE"])
def test_an_integer_na_stays_missing_in_a_wider_type(les, from_r, stored):
    np.testing.assert_array_equal(imported(les, from_r / f"{stored}.h5")[0]["X"], with_value(X, 1, 3, np.nan))


@pytest.mark.parametrize(("bits", "ranks"), [(8, 2), (16, 1)])
def test_an_na_clipped_to_a_narrow_type_is_warned_of_until_it_is_declared(les, from_r, bits, ranks):
    least = -(2 ** (bits - 1))
    data = shutil.copy(from_r / f"STD_I{bits}LE.h5", les.folder)
    cure = f"attribute missing_value = {least}"
    assert les("fit", data, *QUICK_FIT, ranks=ranks).stderr.count(cure) == 1
    found, said = imported(les, data)
    assert cure in said
    np.testing.assert_array_equal(found["X"], with_value(X, 1, 3, least))
    with h5py.File(data, "r+") as file:
        file["X"].attrs["missing_value"] = least
    found, said = imported(les, data)
    assert cure not in said
    np.testing.assert_array_equal(found["X"], with_value(X, 1, 3, np.nan))


@pytest.mark.parametrize(("dtype", "code"), [("i1", -1), ("u1", 255), ("f4", -99.9)])
def test_a_declared_missing_value_serves_any_type(les, dtype, code):
    x, y = with_value(X, 2, 0, code).astype(dtype), np.r_[code, 1:12].astype(dtype)
    with h5py.File(write(les.folder / "data.h5", X=x, y=y), "r+") as file:
        file["X"].attrs["missing_value"], file["y"].attrs["missing_value"] = code, str(code)
    np.testing.assert_array_equal(imported(les, "data.h5")[0]["X"], with_value(X, 2, 0, np.nan)[1:])


@pytest.mark.parametrize("package", PACKAGES)
def test_na_among_names_is_no_name(les, from_r, package):
    found, said = imported(les, from_r / f"{package}_names.h5")
    assert found["feature_names"] == ["a", "x2", "c", "x4"]
    assert found["groups"] == ["u", "x2", "u", "x4"]
    assert found["sample_names"][:3] == ["row1", "row2", "c"]
    assert "/feature_names is NA in 2 places" in said


def test_a_group_that_is_really_called_na_is_kept_with_a_warning(les, from_r):
    for data in (from_r / "literal_na.h5", write(les.folder / "data.h5", groups=["HA", "NA", "HA", "NA"])):
        found, said = imported(les, data)
        assert found["groups"] == ["HA", "NA", "HA", "NA"]
        assert "write an empty string" in said
    found, _ = imported(les, write(les.folder / "data.h5", groups=["HA", "", "HA", ""]))
    assert found["groups"] == ["HA", "x2", "HA", "x4"]


def test_a_factor_keeps_its_labels_its_order_and_its_na(les, from_r):
    found, _ = imported(les, from_r / "factors.h5", "--unpenalized", "site,dose")
    assert (found["feature_names"], found["groups"]) == (list("dcba"), list("vcuv"))
    assert found["covariates/names"] == ["site=north", "site=east", "dose=10", "dose=5"]
    expected = np.tile([[0, 0, 1], [0, 1, 0], [0, 1, 0], [1, 0, 0]], 4).astype(float)
    expected[:2, 0] = np.nan
    np.testing.assert_array_equal(found["covariates/values"], expected)
    assert list(imported(les, from_r / "factors.h5", "--response", "dose")[0]["y"]) == [5, 10, 100] * 4
    assert list(imported(les, from_r / "factors.h5", "--weights", "dose")[0]["weights"]) == [5, 10, 100] * 4


@pytest.mark.parametrize(("case", "rows"), [([], 8), (["--case", "case"], 4), (["--case", 1], 4)])
def test_the_later_level_of_a_factor_is_the_case_unless_a_label_or_code_is_given(les, from_r, case, rows):
    run = les("fit", from_r / "factors.h5", "--response", "status", "--family", "binomial", *case, *QUICK_FIT)
    assert f"({rows} rows), against" in run.stderr
    assert ("--case 'case' turns the signs round" in run.stderr) == (not case)


def test_an_enumerated_matrix_is_its_codes_with_a_warning(les):
    for base in ("u1", ">i4"):
        dtype = h5py.enum_dtype({f"level{code}": code for code in range(5)}, basetype=base)
        found, said = imported(les, write(les.folder / "data.h5", X={"data": X.astype(base), "dtype": dtype}))
        np.testing.assert_array_equal(found["X"], X)
        assert "codes are taken as numbers" in said


@pytest.mark.parametrize("package", PACKAGES)
@pytest.mark.parametrize(
    ("faulty", "cure", "cured", "rows"),
    [("frame", "as.matrix", "matrix", 12), ("square", "layout", "laid_out", 4)],
)
def test_refusals_of_files_from_r_name_a_cure(les, from_r, package, faulty, cure, cured, rows):
    assert cure in refusal(les, from_r / f"{package}_{faulty}.h5")
    np.testing.assert_array_equal(imported(les, from_r / f"{package}_{cured}.h5")[0]["X"], X[:rows])


def test_the_filters_of_rhdf5_are_read_or_name_those_that_are(les, from_r):
    assert "gzip compression or none" in refusal(les, from_r / "BZIP2.h5")
    for name in ("LZF", "GZIP", "NONE"):
        np.testing.assert_array_equal(imported(les, from_r / f"{name}.h5")[0]["X"], np.tile(X, 100))


@pytest.mark.parametrize("beside", [{"scaleoffset": 0}, {"shuffle": True, "fletcher32": True}])
def test_lzf_serves_names_and_goes_with_other_filters(les, beside):
    x, names = np.tile(X, 500).astype("i4"), [f"gene{j}" for j in range(2000)]
    lzf = {"compression": "lzf"}
    data = write(
        les.folder / "data.h5",
        X={"data": x, **lzf, **beside},
        feature_names={"data": names, "dtype": h5py.string_dtype(), **lzf},
    )
    found, _ = imported(les, data)
    np.testing.assert_array_equal(found["X"], x)
    assert found["feature_names"] == names


def test_an_lzf_chunk_that_expands_too_little_is_damaged(les):
    with h5py.File(write(les.folder / "data.h5", X={"data": X, "compression": "lzf"}), "r+") as file:
        file["X"].id.write_direct_chunk((0, 0), b"\x07" + bytes(8))  # eight literal bytes
    assert "damaged" in refusal(les, "data.h5")


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("X", virtual("kept.h5", "source.h5")),
        ("X", h5py.ExternalLink("source.h5", "X")),
        ("groups", h5py.ExternalLink("source.h5", "groups")),
    ],
)
def test_a_source_that_is_gone_is_refused_until_it_is_back(les, name, values):
    folder = les.folder / "elsewhere"
    folder.mkdir()
    write(folder / "kept.h5")
    data = write(folder / "data.h5", **{"groups": list("uuvv"), name: values})
    assert "source.h5, which is gone" in refusal(les, data)
    write(folder / "source.h5", groups=list("uuvv"))
    found, said = imported(les, data)
    np.testing.assert_array_equal(found["X"], X)
    assert found["groups"] == list("uuvv")
    assert "warning" not in said


def test_a_virtual_dataset_is_checked_all_the_way_down(les):
    write(les.folder / "data.h5", X=virtual("middle.h5"))
    write(les.folder / "middle.h5", X=virtual("/moved/from/here/source.h5"))
    assert "source.h5, which is gone" in refusal(les, "data.h5")
    write(les.folder / "source.h5", X=X[:6])
    assert "another shape" in refusal(les, "data.h5")
    h5py.File(les.folder / "source.h5", "w").close()
    assert "no such dataset" in refusal(les, "data.h5")
    write(les.folder / "source.h5", X=virtual("middle.h5"))
    assert "made of itself" in refusal(les, "data.h5")
    write(les.folder / "source.h5")
    np.testing.assert_array_equal(imported(les, "data.h5")[0]["X"], X)


def test_a_virtual_dataset_finds_its_source_by_the_prefix_variable(les):
    (les.folder / "parts").mkdir()
    write(les.folder / "parts" / "source.h5")
    write(les.folder / "data.h5", X=virtual("source.h5"))
    les("import", "data.h5", "-o", "imported.h5", env={"HDF5_VDS_PREFIX": "${ORIGIN}/parts"})
    np.testing.assert_array_equal(datasets(les.folder / "imported.h5")["X"].T, X)


def test_a_source_may_have_a_percent_sign_in_its_name(les):
    write(les.folder / "5%b.h5")
    np.testing.assert_array_equal(
        imported(les, write(les.folder / "data.h5", X=virtual("5%%b.h5")))[0]["X"], X
    )
    (les.folder / "5%b.h5").unlink()
    assert "5%b.h5, which is gone" in refusal(les, "data.h5")


def test_a_source_may_grow_be_open_for_writing_or_be_the_file_itself(les):
    endless = slice(0, h5py.h5s.UNLIMITED)
    growing = h5py.VirtualLayout(X.shape, "f8", maxshape=(None, 4))
    growing[endless] = h5py.VirtualSource("source.h5", "X", X.shape, maxshape=(None, 4))[endless]
    own = h5py.VirtualLayout(X.shape, "f8")
    own[...] = h5py.VirtualSource("./data.h5", "raw", X.shape)
    with h5py.File(write(les.folder / "source.h5", X={"data": X, "maxshape": (None, 4)}), "r+"):
        for layout in (growing, virtual("source.h5"), own):
            np.testing.assert_array_equal(
                imported(les, write(les.folder / "data.h5", X=layout, raw=X))[0]["X"], X
            )


def test_numbers_serve_as_names(les):
    data = write(
        les.folder / "data.h5", feature_names=[1.5, 1.75, 2, 1e6], sample_names=2**60 + np.arange(12)
    )
    found, _ = imported(les, data)
    assert found["feature_names"] == ["1.5", "1.75", "2", "1000000"]
    assert found["sample_names"][1] == str(2**60 + 1)


def test_the_newest_format_is_read_or_names_the_default_one(les):
    compressed = {"data": X, "compression": "gzip"}
    with h5py.File(les.folder / "data.h5", "w", libver="latest") as file:
        file.create_dataset("X", **compressed)
    run = les("import", "data.h5", "-o", "imported.h5", status=None)
    assert run.returncode == 0 or "without libver='latest'" in one_error(run)
    np.testing.assert_array_equal(imported(les, write(les.folder / "data.h5", X=compressed))[0]["X"], X)


def test_a_soft_link_and_a_raw_file_must_lead_to_values(les):
    raw = {"shape": X.shape, "dtype": "f8", "external": [("x.raw", 0, h5py.h5f.UNLIMITED)]}
    write(les.folder / "data.h5", X=raw, feature_names=h5py.SoftLink("/genes"))
    assert "x.raw, which is gone" in refusal(les, "data.h5")
    (les.folder / "x.raw").write_bytes(X.tobytes()[:-8])
    assert "x.raw, which is cut short" in refusal(les, "data.h5")
    (les.folder / "x.raw").write_bytes(X.tobytes())
    assert "/feature_names is a link to /genes" in refusal(les, "data.h5")
    write(les.folder / "data.h5", X=raw, feature_names=list("abcd"))
    np.testing.assert_array_equal(imported(les, "data.h5")[0]["X"], X)


def test_a_raw_file_is_checked_under_its_prefix(les, monkeypatch):
    raw = {"shape": X.shape, "dtype": "f8", "external": [("x.raw", 0, h5py.h5f.UNLIMITED)]}
    write(les.folder / "data.h5", X=raw)
    (les.folder / "store").mkdir()
    monkeypatch.setenv("HDF5_EXTFILE_PREFIX", "${ORIGIN}/store")
    (les.folder / "store" / "x.raw").write_bytes(X.tobytes()[:-8])
    assert "store/x.raw, which is cut short" in refusal(les, "data.h5")
    (les.folder / "store" / "x.raw").write_bytes(X.tobytes())
    np.testing.assert_array_equal(imported(les, "data.h5")[0]["X"], X)


def test_entries_that_were_never_written_are_warned_of_unless_they_read_as_missing(les):
    write(les.folder / "source.h5")
    assert "never written" in imported(les, write(les.folder / "data.h5", X=virtual("source.h5", None)))[1]
    assert (
        "/y was never written"
        in imported(les, write(les.folder / "data.h5", y={"shape": 12, "dtype": "f8"}))[1]
    )
    for fill, rows, warned in ((0, 6, True), (np.nan, 6, False), (0, 12, False)):
        empty = {"shape": X.shape, "dtype": "f8", "chunks": (6, 4), "fillvalue": fill, "compression": "gzip"}
        with h5py.File(write(les.folder / "data.h5", X=empty), "r+") as file:
            file["X"][:rows] = X[:rows]
        found, said = imported(les, "data.h5")
        assert ("never written" in said) == warned
        np.testing.assert_array_equal(found["X"], np.r_[X[:rows], np.full((12 - rows, 4), fill)])


@pytest.mark.parametrize(
    ("faulty", "cure"),
    [
        ({"X": X[:, 0]}, "shape (n, 1)"),
        ({"X": X.astype("S")}, "convert it"),
        ({"y": np.rec.fromarrays([Y, Y])}, "one of its columns"),
        ({"y": Y[1:]}, "one of its sides must match"),
        ({"groups": [1, 2]}, "make the sizes match"),
    ],
)
def test_a_dataset_of_the_wrong_form_is_named_with_the_right_one(les, faulty, cure):
    assert cure in refusal(les, write(les.folder / "data.h5", **faulty))
    found, _ = imported(les, write(les.folder / "data.h5", X=X[:, :1], y=Y, groups=[1]))
    np.testing.assert_array_equal(found["X"], X[:, :1])
