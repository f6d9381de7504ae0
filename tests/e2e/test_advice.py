"""Each message that names a cure: the input is refused, the cure is applied, and the command then works."""

import bz2
import gzip
import lzma
import shlex
import zipfile

import h5py
import numpy as np
import pytest
import scipy.io

from other_programs import run_r
from runs import one_error

TABLE = "id,y,a,f\np,1,2,u\nq,2,3,v\nr,4,4,u\ns,3,7,v\n"
NO_Y = "id,a\np,2\nq,3\nr,4\ns,7\n"
OUTCOME = "id,y\np,1\nq,2\nr,4\ns,3\n"
GENES = "gene,p,q,r,s\ng1,1.5,2,3,4\ng2,2.5,1,7,3\n"
FOLDS = "id,fold\np,1\nq,1\nr,2\ns,2\n"
NUMBERS = "1.5,2\n2.5,3\n4.5,7\n"
QUICK = ["--penalty", "lasso", "--lambda", "0.01", "--choose", "none", "-o", "fit.h5"]


def case(name, data, options, advice, *cures, **files):
    """A cure is the options to give instead, or a mapping of files to their mended text."""
    return pytest.param({"data": data, **files}, options, advice, cures, id=name)


def swap(old, new, text=TABLE):
    return text.replace(old, new)


def mended(name, data, advice, options="", cure=TABLE):
    return case(name, data, options, advice, {"data": cure})


FITS = [
    case(
        "numbers for names",
        NUMBERS,
        "",
        "--no-header --header-rows 1",
        "--no-header --response x1",
        "--header-rows 1 --response 1.5",
    ),
    case("features in rows", "a,1.5,2.5,3\ny,1,2,4\n", "", "--features-in-rows", "--features-in-rows"),
    case(
        "words for names",
        "u,p\nv,q\nu,q\nv,p\n",
        "--family binomial",
        "--no-header",
        "--family binomial --no-header --response x1",
    ),
    case("no default response", NUMBERS, "--no-header", "x1,", "--no-header --response x2"),
    case(
        "a title above numbers",
        "My study\n" + NUMBERS,
        "--no-header --response x1",
        "--skip-rows",
        "--no-header --response x1 --skip-rows 1",
    ),
    case("a row of units", swap("f\n", "f\n,kg,m,\n"), "", "--header-rows 2", "--header-rows 2"),
    case(
        "units below a title",
        "Study\n" + swap("f\n", "f\n,kg,m,\n"),
        "",
        "--skip-rows 1 --header-rows 2",
        "--skip-rows 1 --header-rows 2",
    ),
    case("too many header rows", TABLE, "--header-rows 9", "smaller --header-rows", "--header-rows 1"),
    case(
        "a stray word",
        swap("2,3,v", "2,lost,v"),
        "--keep a,f",
        "--na --drop --factors",
        "--na lost --missing drop",
        "--drop a",
        "--factors a",
        {"data": TABLE},
    ),
    case("a word in the response", swap("q,2", "q,lost"), "", "--na", "--na lost --missing drop"),
    case("a stray number", swap("4,4,u", "4,4,9"), "", "--factors --drop", "--factors f", "--drop f"),
    case("two spellings", swap("4,4,u", "4,4,U"), "", "--factors alike", "--factors f", {"data": TABLE}),
    case("a doubtful mark", "y\ta\n1\t1,234\n2\t12,500\n", "", "--decimal", "--decimal ,", "--decimal ."),
    case(
        "a missing feature",
        swap("2,3,v", "2,,v"),
        "",
        "--missing drop mean",
        "--missing drop",
        "--missing mean",
    ),
    case("a missing response", swap("q,2", "q,"), "", "--missing drop", "--missing drop"),
    case(
        "no complete row",
        "y,a,b\n1,,2\n2,3,\n3,,4\n",
        "--missing drop",
        "--missing mean --drop",
        "--missing mean",
        "--missing drop --drop a",
    ),
    case("an empty response", "y,z,a\n,1,2\n,2,4\n", "--missing drop", "--response", "--response z"),
    case("an infinity", swap("2,3,v", "2,inf,v"), "--missing drop", "NA", {"data": swap("2,3,v", "2,NA,v")}),
    case("two classes", TABLE, "--response f", "--family binomial", "--response f --family binomial"),
    case(
        "an unknown case",
        TABLE,
        "--response f --family binomial --case w",
        "--case 'u'",
        "--response f --family binomial --case u",
    ),
    mended("a response twice", "y,a,y\n1,2,3\n2,3,4\n", "rename one"),
    case("an ambiguous name", "y,ab,AB\n1,2,3\n2,3,5\n", "--drop Ab", "exactly", "--drop ab"),
    case(
        "a row of totals",
        TABLE + "Total,10,16,u\n",
        "",
        "remove rename",
        {"data": TABLE},
        {"data": TABLE + "t,10,16,u\n"},
    ),
    case("an open quote", swap("q,", '"q,'), "", "close", {"data": swap("q,", '"q",')}),
    case("a nameless column", swap(",f\n", ",\n"), "", "give it one", {"data": TABLE}),
    case(
        "a short header", "y,a\n1.5,2,7\n2.5,3,8\n", "", "name every", {"data": "y,a,b\n1.5,2,7\n2.5,3,8\n"}
    ),
    case(
        "many levels",
        "y,a,f\n" + "".join(f"{i},{i % 7},w{i // 3}\n" for i in range(3006)),
        "--keep a,f",
        "--drop",
        "--drop f",
    ),
    case("a reference of numbers", TABLE, "--reference a=3", "--factors", "--reference a=3 --factors a"),
    case("an unknown reference", TABLE, "--reference f=w", "'v'", "--reference f=v"),
    case("an id with a role", TABLE, "--id y", "one", "--id id"),
    case(
        "no response",
        GENES,
        "--features-in-rows",
        "--pheno",
        "--features-in-rows --pheno pheno",
        pheno=OUTCOME,
    ),
    case("an unknown id column", TABLE, "--id who", "--id", "--id id"),
    case(
        "a chromosome column",
        "gene,chr,p,q,r,s\ng1,1,1,2,3,4\ng2,X,2,1,7,3\n",
        "--features-in-rows --pheno pheno",
        "--drop 'chr'",
        "--features-in-rows --pheno pheno --drop chr",
        pheno=OUTCOME,
    ),
    case(
        "samples in columns",
        GENES,
        "--pheno pheno",
        "--features-in-rows",
        "--pheno pheno --features-in-rows",
        pheno=OUTCOME,
    ),
    case(
        "other ids",
        NO_Y,
        "--pheno pheno",
        "--row-order same ids",
        "--pheno pheno --row-order",
        {"pheno": OUTCOME},
        pheno="id,y\nA,1\nB,2\nC,4\nD,3\n",
    ),
    case(
        "ids in another column",
        "name,tag,a\nAl,p,2\nBo,q,3\nCy,r,4\nDi,s,7\n",
        "--pheno pheno",
        "--id",
        "--pheno pheno --id tag",
        pheno=OUTCOME,
    ),
    case(
        "no sample names",
        "no,a\n7,2\n8,3\n9,5\n",
        "--pheno pheno",
        "--id --row-order",
        "--pheno pheno --id no",
        "--pheno pheno --row-order",
        pheno="id,y\n9,1\n8,2\n7,4\n",
    ),
    case(
        "a short outcome", NO_Y, "--pheno pheno", "NA", {"pheno": "y\n1\nNA\n2\n4\n"}, pheno="y\n1\n\n2\n4\n"
    ),
    case(
        "a sample twice", NO_Y, "--pheno pheno", "keep one row", {"pheno": OUTCOME}, pheno=OUTCOME + "p,5\n"
    ),
    case(
        "an unknown response",
        NO_Y,
        "--pheno pheno --response z",
        "--response 'y'",
        "--pheno pheno --response y",
        pheno=OUTCOME,
    ),
    case(
        "a missing covariate",
        TABLE,
        "--covariates covar",
        "--missing drop",
        "--covariates covar --missing drop",
        covar="id,age\np,30\nq,50\nr,45\ns,NA\n",
    ),
    case(
        "an unknown feature",
        TABLE,
        "--groups groups",
        "remove the row",
        {"groups": "a,g\n"},
        groups="a,g\nb,g\n",
    ),
    case(
        "a wide groups file",
        TABLE,
        "--groups groups",
        "`group` .gmt",
        {"groups": "feature,x,group\na,1,g\nf,2,g\n"},
        "--groups groups.gmt",
        **{"groups": "s,x,a,f\nt,x,a,f\n", "groups.gmt": "s,x,a,f\nt,x,a,f\n"},
    ),
    case(
        "sets of other names",
        TABLE,
        "--groups sets.gmt",
        "same names",
        {"sets.gmt": "s\t\ta\n"},
        **{"sets.gmt": "s\t\tq\n"},
    ),
    case("windows without positions", TABLE, "--window 1Mb", "--groups", "--groups groups", groups="a,g\n"),
    case(
        "ids for folds",
        TABLE,
        "--choose cv --fold-ids folds",
        "`fold`",
        {"folds": FOLDS},
        folds="id\np\nq\nr\ns\n",
    ),
    case(
        "a negative group weight",
        TABLE,
        "--group-weights weights",
        "positive",
        {"weights": "a,2\n"},
        weights="a,-2\n",
    ),
    mended("a short row", swap("2,3,v", "2,v"), "missing value"),
    mended("a negative weight", swap("2,3,v", "2,-3,v"), "0 or more", "--weights a"),
    mended("both decimal marks", "y;a\n1.5;2\n2,5;3\n", "alike", cure="y;a\n1,5;2\n2,5;3\n"),
    case("an unknown encoding", TABLE, "--encoding ansi-ish", "--encoding", "--encoding cp1252"),
    case("two roles", TABLE, "--weights a --unpenalized a", "one role", "--weights a", "--unpenalized a"),
    case("no features", TABLE, "--drop a,f", "--drop", "--drop a"),
    case("only ids", NO_Y, "--pheno pheno", "add a column", {"pheno": OUTCOME}, pheno="id\np\nq\nr\ns\n"),
    *(
        case(name, TABLE, "--choose cv --fold-ids folds", advice, {"folds": FOLDS}, folds=folds)
        for name, advice, folds in [
            ("a sample without a fold", "add it", swap("q,1", "t,1", FOLDS)),
            ("too few folds", "one for each row", "1\n2\n1\n"),
            ("one fold", "at least two", swap("2", "1", FOLDS)),
            ("a fraction for a fold", "whole number", swap("q,1", "q,1.5", FOLDS)),
        ]
    ),
    *(
        case(name, TABLE, "--group-weights weights", advice, {"weights": "a,2\n"}, weights=weights)
        for name, advice, weights in [
            ("an unknown group", "'a'", "b,2\n"),
            ("a group weighted twice", "keep one", "a,2\na,3\n"),
        ]
    ),
    case(
        "a new level to tune on",
        TABLE,
        "--holdout new --choose holdout",
        "--new-levels reference",
        "--holdout new --choose holdout --new-levels reference",
        "--holdout new --choose holdout --new-levels missing",
        new=swap("7,v", "7,w"),
    ),
    case(
        "one outcome in row order for two sets",
        NO_Y,
        "--pheno pheno --holdout new --choose holdout",
        "holdout ids",
        {"pheno": OUTCOME + "t,1\nu,2\nv,4\nw,3\n"},
        pheno="y\n1\n2\n4\n3\n",
        new="id,a\nt,1\nu,5\nv,4\nw,2\n",
    ),
]

PREDICTIONS = [
    case(
        "a new level",
        TABLE,
        "",
        "--new-levels reference missing",
        "--new-levels reference",
        "--new-levels missing",
        new="a,f\n1,u\n2,w\n",
    ),
    case("a word", TABLE, "", "--na", "--na lost --missing mean", new="a,f\nlost,u\n2,v\n"),
    case(
        "a missing value",
        TABLE,
        "",
        "--missing drop mean",
        "--missing drop",
        "--missing mean",
        new="a,f\n,u\n2,v\n",
    ),
    case(
        "a title like a header",
        TABLE,
        "--skip-rows 0",
        "--skip-rows",
        "--skip-rows 1",
        new="b,c\na,f\n1,u\n2,v\n",
    ),
]


def write(les, files):
    for name, text in files.items():
        (les.folder / name).write_text(text)


def follow_advice(les, command, files, options, advice, cures):
    write(les, files)
    message = one_error(les(*command(options), status=2))
    assert all(word in message for word in advice.split()), message
    for cure in cures:
        write(les, files if isinstance(cure, str) else {**files, **cure})
        assert les(*command(cure if isinstance(cure, str) else options)).stdout


@pytest.mark.parametrize(("files", "options", "advice", "cures"), FITS)
def test_the_advice_for_training_data_works(les, files, options, advice, cures):
    def command(given):
        quick = [word for word in QUICK if "--choose" not in given or word not in ("--choose", "none")]
        return ["fit", "data", *shlex.split(given), *quick]

    follow_advice(les, command, files, options, advice, cures)


@pytest.mark.parametrize(("files", "options", "advice", "cures"), PREDICTIONS)
def test_the_advice_for_new_data_works(les, files, options, advice, cures):
    write(les, files)
    les("fit", "data", *QUICK)
    follow_advice(
        les, lambda given: ["predict", "fit.h5", "new", *given.split()], files, options, advice, cures
    )


def test_several_ranks_advise_to_drop_a_missing_response_and_not_to_impute_it(les):
    write(les, {"data": swap("q,2", "q,")})
    message = one_error(les("fit", "data", *QUICK, ranks=3, status=2))
    assert "--missing drop" in message
    assert "mean" not in message


def test_new_data_without_a_header_must_keep_its_columns_in_place(les):
    write(les, {"data": "1.5,2,1\n2.5,3,1\n4.5,7,1\n", "narrow": "2,1\n3,1\n", "whole": "NA,2,1\nNA,7,1\n"})
    les("fit", "data", "--no-header", "--response", "x1", *QUICK)
    assert "where it stood" in one_error(les("predict", "fit.h5", "narrow", "--no-header", status=2))
    predictions = les("predict", "fit.h5", "whole", "--no-header").stdout.split()[1:]
    assert [float(value) for value in predictions] == pytest.approx([1.7, 4.55], abs=0.05)


def test_text_options_are_refused_for_hdf5_but_serve_its_outcome_file(les):
    with h5py.File(les.folder / "data.h5", "w") as file:
        file["X"], file["y"] = np.arange(8.0).reshape(4, 2) ** 2, np.arange(4.0)
    assert "leave it out" in one_error(les("fit", "data.h5", "--no-header", *QUICK, status=2))
    write(les, {"outcome": "Outcomes\nill\nwell\nill\nwell\n"})
    outcome = ["--pheno", "outcome", "--family", "binomial", "--no-header", "--skip-rows", 1]
    assert "read 4 rows and 1 feature" in les("fit", "data.h5", *outcome, "--keep", "*2", *QUICK).stderr


def test_text_under_an_hdf5_name_is_told_to_be_renamed(les):
    write(les, {"data.h5": TABLE, "data.csv": TABLE})
    assert "name it .csv" in one_error(les("fit", "data.h5", *QUICK, status=2))
    assert "4 rows" in les("fit", "data.csv", *QUICK).stdout


def test_imported_factors_keep_their_coding(les):
    write(les, {"data": TABLE})
    les("import", "data", "-o", "plain.h5")
    assert "`les import`" in one_error(les("fit", "plain.h5", "--reference", "f=v", *QUICK, status=2))
    les("import", "data", "--factors", "a", "--reference", "f=v", "--reference", "a=7", "-o", "coded.h5")
    model = les("fit", "coded.h5", *QUICK).stdout
    assert "a=2" in model
    assert "a=7" not in model
    les("import", "data", "--factors", "a", "-o", "other.h5")
    assert "text file instead" in one_error(les("predict", "fit.h5", "other.h5", status=2))
    assert les("predict", "fit.h5", "data").stdout == les("predict", "fit.h5", "coded.h5").stdout


@pytest.mark.parametrize(("line_end", "encoding"), [("\r", "utf-8"), ("\r\n", "utf-16")])
def test_a_config_file_is_read_however_it_was_saved(les, line_end, encoding):
    write(les, {"data": TABLE})
    lines = ["# a run", "Response =\u00a0a", "QUIET = True"]
    (les.folder / "run.cfg").write_bytes(line_end.join(lines).encode(encoding))
    run = les("fit", "data", "--config", "run.cfg", *QUICK)
    assert "for a on 4 rows" in run.stdout
    assert "read 4 rows" not in run.stderr


def test_a_gzipped_table_in_another_encoding_is_mended_by_its_option(les):
    (les.folder / "data").write_bytes(gzip.compress(swap(",a,", ",größe,").encode("cp1252")))
    assert "check --encoding" in one_error(les("fit", "data", "--encoding", "utf-8", *QUICK, status=2))
    assert "größe" in les("fit", "data", "--encoding", "cp1252", *QUICK).stdout


def assert_refused_until(les, name, advice, cure):
    """`cure` writes the four samples again, to the path that it is given."""
    assert advice in one_error(les("fit", name, *QUICK, status=2))
    cure(les.folder / "cured")
    assert "4 rows" in les("fit", "cured", *QUICK).stdout


@pytest.mark.parametrize(
    ("packed", "advice"),
    [
        pytest.param(bz2.compress(TABLE.encode(), 1), "bzip2; unpack it, or use gzip", id="bzip2 -1"),
        pytest.param(bz2.compress(TABLE.encode(), 9), "bzip2; unpack it, or use gzip", id="bzip2 -9"),
        pytest.param(lzma.compress(TABLE.encode()), "xz; unpack it, or use gzip", id="xz"),
        pytest.param(gzip.compress(TABLE.encode())[:-12], "write it again", id="cut gzip"),
    ],
)
def test_a_table_that_cannot_be_unpacked_is_read_once_gzipped(les, packed, advice):
    (les.folder / "data").write_bytes(packed)
    assert_refused_until(les, "data", advice, lambda path: path.write_bytes(gzip.compress(TABLE.encode())))


def test_an_archive_or_workbook_is_read_once_it_is_csv(les):
    with zipfile.ZipFile(les.folder / "data.xlsx", "w") as archive:
        archive.writestr("cured", TABLE)
    with zipfile.ZipFile(les.folder / "data.xlsx") as archive:
        assert_refused_until(les, "data.xlsx", "as CSV", lambda path: archive.extractall(path.parent))


@pytest.mark.parametrize(("name", "advice"), [("x.npy", "write it as HDF5"), ("x.mat", "-v7.3")])
def test_arrays_of_numpy_and_old_matlab_are_read_once_they_are_hdf5(les, name, advice):
    x, y = np.arange(8.0).reshape(4, 2) ** 2, np.arange(4.0)
    np.save(les.folder / "x.npy", x)
    scipy.io.savemat(les.folder / "x.mat", {"X": x, "y": y})

    def save(path):
        """MATLAB's -v7.3 is HDF5 behind a 512-byte banner, with the dimensions reversed."""
        matlab = name.endswith(".mat")
        with h5py.File(path, "w", userblock_size=512 * matlab) as file:
            file["X"], file["y"] = (x.T, y[None]) if matlab else (x, y)
        with path.open("r+b") as file:
            file.write(b"MATLAB 7.3 MAT-file" * matlab)

    assert_refused_until(les, name, advice, save)


def test_the_files_of_r_are_read_once_they_are_csv(les):
    write(les, {"data": TABLE})
    code = 'd <- read.csv("data"); save(d, file = "d.RData"); saveRDS(d, "d.rds")'
    code += '; write.csv(readRDS("d.rds"), "d.csv")'
    run_r(les.folder, code)
    for name in ("d.rds", "d.RData"):
        assert "write.csv" in one_error(les("fit", name, *QUICK, status=2))
    assert "4 rows" in les("fit", "d.csv", *QUICK).stdout
