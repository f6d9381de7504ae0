"""Files as studies and public archives have them: each is read rightly, or gets a word on what is wrong."""

import shlex
import subprocess
import sys

import anndata
import h5py
import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse

from matrix_files import write_bed
from runs import fitted, one_error, one_warning, predicted, stored, table

FIT = ("--penalty", "lasso", "--lambda", 0.02, "--choose", "bic", "--tol", 1e-10)
COX = ("--family", "cox", "--response", "time", "--event", "status")


@pytest.fixture
def cohort():
    rng = np.random.default_rng(3)
    frame = pd.DataFrame(rng.normal(size=(90, 4)).round(3), columns=list("abcd"))
    frame["time"] = rng.exponential(np.exp(-frame.a)).round(4) + 0.001
    return frame.assign(status=rng.binomial(1, 0.6, 90))


@pytest.fixture
def counts():
    return np.random.default_rng(4).binomial(2, 0.4, (62, 60)).astype(float)


def write(les, frame, name="d.csv", **options):
    frame.to_csv(les.folder / name, index=False, **options)
    return name


def run_fit(les, *arguments, **how):
    return les("fit", *arguments, *FIT, "-o", "fit.h5", **how)


def names(les, what="feature_names"):
    return list(stored(les, what).astype(str))


def groups(les):
    members, starts = stored(les, "membership/indices"), stored(les, "membership/indptr")
    return dict(zip(names(les, "group_names"), map(list, np.split(members, starts[1:-1])), strict=True))


@pytest.mark.parametrize("missing", ["error", "mean"])
def test_samples_that_the_covariate_file_lacks_are_dropped(les, counts, missing):
    write_bed(les.folder / "g", counts, counts[:, 0] + np.arange(62) % 2)
    covariates = pd.DataFrame({"IID": [f"s{i}" for i in range(62)], "PC1": np.arange(62) % 2})
    run = run_fit(les, "g.bed", "--covariates", write(les, covariates[20:]), "--missing", missing)
    assert "dropped 20 rows that d.csv lacks" in run.stderr
    assert list(stored(les, "training/rows")) == list(range(20, 62))
    assert len(predicted(les, "g.bed", "--covariates", "d.csv", "--missing", "mean")) == 62
    write(les, covariates.assign(PC1=covariates.PC1.mask(covariates.index < 20)))
    one_warning(run_fit(les, "g.bed", "--covariates", "d.csv", "--missing", "mean"), "not adjusted")


@pytest.mark.parametrize("options", [(), ("--missing", "drop"), ("--pheno", "p.csv", "--keep", "a")])
def test_censored_rows_without_a_time_are_refused(les, cohort, options):
    cohort = cohort.assign(time=cohort.time.where(cohort.status == 1), id=range(90))
    write(les, cohort, "p.csv")
    message = one_error(run_fit(les, write(les, cohort), *COX, *options, status=2))
    assert "follow-up" in message
    assert "--missing" not in message


def test_rows_lost_by_their_status_get_a_warning_and_others_none(les, cohort):
    censored, late = cohort.status == 0, cohort.index % 3 > 0
    for changed, words in [
        (cohort.assign(time=cohort.time.mask(censored & late)), "biases"),
        (cohort.assign(d=cohort.d.mask(censored)), "biases"),
        (cohort.assign(status=cohort.status.mask(censored)), "write 0 there"),
    ]:
        one_warning(run_fit(les, write(les, changed), *COX, "--missing", "drop"), words)
    at_random = cohort.assign(time=cohort.time.mask(cohort.index % 4 == 0))
    assert "warning" not in run_fit(les, write(les, at_random), *COX, "--missing", "drop").stderr


@pytest.mark.parametrize("heading", ["pid", "RID", "MRN", "patient_no", "Case Number", "PTID"])
def test_short_names_of_identifiers_are_known(les, cohort, heading):
    run_fit(les, write(les, cohort.assign(**{heading: 3 * cohort.time.argsort().argsort()})), *COX)
    assert names(les) == list("abcd")


@pytest.mark.parametrize("ranks", [1, 2, 3])
def test_whole_numbers_that_all_differ_get_a_warning_in_any_format(les, cohort, ranks):
    cohort["tag"] = 1000 + 37 * np.random.default_rng(0).permutation(90)
    les("import", write(les, cohort), *COX, "-o", "d.h5")
    one_warning(run_fit(les, "d.h5", "--family", "cox", team=ranks), "'tag' holds whole numbers")


def test_a_missing_value_does_not_hide_such_numbers(les, cohort):
    cohort["tag"] = np.where(np.arange(90) == 3, np.nan, 1000 + np.arange(90))
    one_warning(run_fit(les, write(les, cohort), *COX, "--missing", "mean"), "'tag' holds whole numbers")


def test_a_matrix_of_large_counts_gets_no_such_warning(les):
    frame = pd.DataFrame(np.random.default_rng(0).integers(0, 10**6, (30, 20))).add_prefix("g")
    assert "whole numbers" not in run_fit(les, write(les, frame.assign(y=frame.g0 / 7))).stderr


@pytest.mark.parametrize("code", ["[Not Available]", "[Unknown]", "'--", "not reported"])
def test_the_codes_of_tcga_and_the_gdc_are_missing(les, cohort, code):
    cohort["grade"] = np.where(cohort.a + cohort.b > 0, "high", "low")
    cohort.loc[:11, "grade"], cohort.loc[30:, "c"] = np.nan, np.nan
    options = (*COX, "--missing", "mean")
    expected = fitted(les, write(les, cohort), *options, *FIT)
    assert list(fitted(les, write(les, cohort, na_rep=code, sep="\t"), *options, *FIT)) == list(expected)


def test_a_model_that_has_such_a_code_as_a_level_keeps_it(les, cohort):
    cohort["race"] = np.where(cohort.a > 0, "not reported", "white")
    one_warning(run_fit(les, write(les, cohort), *COX, "--drop", "a"), "--missing mean")
    assert list(predicted(les, "d.csv", "--missing", "mean")) == list(predicted(les, "d.csv"))


def test_snps_of_no_known_place_stand_alone(les, counts):
    write_bed(les.folder / "g", counts[:, :9], counts[:, 0])
    places = ["1 0", "1 5", "0 0", "0 7", "chr0 9", "2 0", "2 0", "2 4", "2 8"]
    lines = ("{0} rs{2} 0 {1} A G\n".format(*place.split(), j) for j, place in enumerate(places))
    (les.folder / "g.bim").write_text("".join(lines))
    run_fit(les, "g.bed", "--window", "1Mb")
    assert groups(les) == {"chr1_0Mb": [0, 1], "chr2_0Mb": [7, 8], **{f"rs{j}": [j] for j in range(2, 7)}}


def test_gene_sets_have_no_quoting_and_names_that_differ(les, cohort):
    sets = 'A\t"open\ta\nB\t\t"b"\nC\t5 inch"\tc\nA\tagain\td\n'
    (les.folder / "sets.gmt").write_text(sets)
    assert "'A#2'" in run_fit(les, write(les, cohort), *COX, "--groups", "sets.gmt").stderr
    assert groups(les) == {"A": [0], "B": [1], "C": [2], "A#2": [3]}


@pytest.mark.parametrize("delimiter", ["\t", ","])
def test_two_stray_quotes_do_not_swallow_the_rows_of_a_table(les, cohort, delimiter):
    cohort.insert(2, "remark", "none")
    cohort.loc[5, "remark"], cohort.loc[20, "remark"] = '"big', 'five inch"'
    data = write(les, cohort, sep=delimiter, quoting=3)
    assert "line 7: a quote" in one_error(run_fit(les, data, *COX, "--drop", "remark", status=2))


def test_a_fam_file_with_a_line_lost_or_to_spare_gets_a_warning(les, counts):
    write_bed(les.folder / "g", counts, counts[:, 0])
    assert "warning" not in run_fit(les, "g.bed").stderr
    lines = (les.folder / "g.fam").read_text().splitlines(keepends=True)
    for changed, words in [(lines[1:], "more samples"), (["x x 0 0 0 1\n", *lines], "fewer samples")]:
        (les.folder / "g.fam").write_text("".join(changed))
        one_warning(run_fit(les, "g.bed"), words)


def test_a_trait_of_two_values_without_a_family_gets_a_note(les, counts):
    write_bed(les.folder / "g", counts, 1 + (counts[:, 0] > 0))
    assert "--family binomial" in run_fit(les, "g.bed").stderr
    assert "--family binomial" not in run_fit(les, "g.bed", "--family", "gaussian").stderr


@pytest.mark.parametrize("form", ["columns", "rows", "anndata"])
def test_repeated_and_blank_symbols_are_named_anew(les, counts, form):
    symbols, x = ["A", "B", "", "A", "C", "A"], counts[:, :6]
    y = x @ [1, 0, 2, 3, 0, -1]
    frame, data = pd.DataFrame(np.c_[x, y], columns=[*symbols, "y"]), ["d.csv"]
    if form == "columns":
        write(les, frame)
    elif form == "rows":
        frame.rename(index="s{}".format).T.to_csv(les.folder / "d.csv")
        data.append("--features-in-rows")
    else:
        with pytest.warns(UserWarning, match="not unique"):
            cells = anndata.AnnData(x, {"y": y}, pd.DataFrame(index=symbols))
        cells.write_h5ad(les.folder / "d.h5ad")
        data = ["d.h5ad"]
    (les.folder / "groups.csv").write_text("feature,group\nA,copies\nB,other\n")
    run_fit(les, *data, "--groups", "groups.csv")
    assert names(les) == ["A", "B", "unnamed", "A#2", "C", "A#3"]
    assert groups(les)["copies"] == [0, 3, 5]
    assert predicted(les, *data) == pytest.approx(y, abs=0.3)
    for dropped, left in [("A", ["B", "unnamed", "C"]), ("A#2", ["A", "B", "unnamed", "C", "A#3"])]:
        run_fit(les, *data, "--drop", dropped)
        assert names(les) == left


def test_new_data_that_repeats_a_name_which_was_single_is_refused(les, cohort):
    run_fit(les, write(les, cohort), *COX)
    twice = write(les, cohort.rename(columns={"time": "a"}))
    assert "'a' twice" in one_error(les("predict", "fit.h5", twice, status=2))


def test_the_characteristics_of_a_geo_series_are_matched_by_key(les, cohort):
    cohort["sex"] = np.where(cohort.index % 3 == 0, "F", "M")
    expected = fitted(les, write(les, cohort), *COX, "--unpenalized", "sex", *FIT)
    samples = [f"GSM{i}" for i in cohort.index]
    said = [[f"{key}: {row[key]}" for key in ("time", "status", "sex")] for _, row in cohort.iterrows()]
    said = [["", *one] if i % 2 else [*one[::-1], "stage: I"] for i, one in enumerate(said)]

    def line(name, cells):
        return "\t".join([name, *(f'"{cell}"' for cell in cells)]) + "\n"

    text = '!Series_title\t"A 5" probe"\n\n' + line("!Sample_geo_accession", samples[::-1])
    text += "".join(line("!Sample_characteristics_ch1", cells) for cells in zip(*said[::-1], strict=True))
    text += line("!Sample_characteristics_ch1", [f"patient id: P{i // 2}" for i in cohort.index])
    text += "!series_matrix_table_begin\n" + line('"ID_REF"', samples)
    text += "".join(line(name, cohort[name]) for name in "abcd") + "!series_matrix_table_end\n"
    (les.folder / "geo.txt").write_text(text)
    geo = ("geo.txt", "--features-in-rows", *COX)
    assert list(fitted(les, *geo, "--unpenalized", "se*", *FIT)) == list(expected)
    assert "'stage'" in one_error(run_fit(les, *geo, "--weights", "size", status=2))
    one_warning(run_fit(les, *geo), "--subject 'patient id'")
    named = run_fit(les, *geo, "--subject", "patient id").stderr
    assert "of 45 subjects" in named
    assert "too good" not in named


def test_an_import_keeps_the_families_and_predict_prints_them(les, counts):
    write_bed(les.folder / "g", counts)
    people = pd.DataFrame({"FID": [f"F{i // 4}" for i in range(62)], "IID": np.arange(62) % 4})
    write(les, people.assign(a=0, b=0, c=0, y=-9), "g.fam", sep=" ", header=False)
    pheno = write(les, people.assign(bmi=counts[:, 0] + counts[:, 1] / 3)[::-1])
    les("import", "g.bed", "-o", "g.h5")
    assert list(fitted(les, "g.h5", "--pheno", pheno, *FIT)) == list(
        fitted(les, "g.bed", "--pheno", pheno, *FIT)
    )
    printed = table(les("predict", "fit.h5", "g.h5"))
    assert list(printed) == ["sample", "prediction", "FID"]
    assert list(printed.FID) == list(people.FID)


@pytest.mark.parametrize("spell", ["{}.0", "{:08}", "{:g}"])
def test_ids_match_however_a_program_wrote_the_number(les, cohort, spell):
    ids = 10**6 * (1 + np.arange(90))
    expected = fitted(les, write(les, cohort), *COX, *FIT)
    pheno = write(les, cohort[["time", "status"]].assign(id=[spell.format(i) for i in ids])[::-1], "p.csv")
    data = write(les, cohort[list("abcd")].assign(id=ids))
    assert list(fitted(les, data, "--pheno", pheno, *COX, *FIT)) == list(expected)


def test_layers_and_folds_of_anndata(les, counts):
    y, x = counts[:, 0] - counts[:, 1], counts[:, :5]
    cells = anndata.AnnData(counts[:, 5:10], {"y": y, "part": [f"f{i % 3}" for i in range(62)]})
    cells.layers["counts"] = scipy.sparse.csr_matrix(x)
    cells.raw = anndata.AnnData(counts[:, :3])
    cells.write_h5ad(les.folder / "d.h5ad")
    assert "--layer names one of 'counts', 'raw'" in run_fit(les, "d.h5ad").stderr
    run_fit(les, "d.h5ad", "--layer", "raw")
    assert len(names(les)) == 3
    les("fit", "d.h5ad", "--layer", "counts", "--fold-ids", "obs:part", "-o", "fit.h5", ranks=2)
    assert list(stored(les, "training/fold_ids")) == [i % 3 for i in range(62)]
    assert predicted(les, "d.h5ad") == pytest.approx(y, abs=0.05)
    anndata.AnnData(x).write_h5ad(les.folder / "new.h5ad")
    assert "--layer X" in one_error(les("predict", "fit.h5", "new.h5ad", status=2))
    assert predicted(les, "new.h5ad", "--layer", "X") == pytest.approx(y, abs=0.05)
    assert "'y'" in one_error(les("fit", "d.h5ad", "--fold-ids", "obs:no", "-o", "fit.h5", status=2))


def test_a_pattern_of_covariates_fits_the_first_table_that_has_any(les, cohort):
    cohort = cohort.rename(columns={"b": "PC1", "c": "PC2"}).assign(id=range(90))
    expected = fitted(les, write(les, cohort), *COX, "--unpenalized", "PC1,PC2", *FIT)
    write(les, cohort[["id", "PC1", "PC2", "d"]], "pcs.csv")
    write(les, cohort.drop(columns=["PC1", "PC2"]).rename(columns={"d": "PCNA"}), "genes.csv")
    les("import", "d.csv", *COX, "-o", "d.h5")
    for data in (["d.csv"], ["d.h5"], ["genes.csv", "--covariates", "pcs.csv"]):
        assert fitted(les, *data, *COX, "--unpenalized", "PC*", *FIT) == pytest.approx(expected)
        assert names(les, "covariate_names") == ["PC1", "PC2"]
    run_fit(les, "d.csv", *COX, "--unpenalized", "*t*,d")
    assert names(les, "covariate_names") == ["d"]
    assert "'Q*'" in one_error(run_fit(les, "d.csv", *COX, "--unpenalized", "Q*", status=2))


def test_the_advice_for_a_matrix_market_file_works(les, counts):
    scipy.io.mmwrite(les.folder / "it's.mtx", scipy.sparse.coo_matrix(counts.T))
    command = shlex.split(one_error(run_fit(les, "it's.mtx", status=2)).split("convert it with: ")[1])
    subprocess.run([sys.executable, *command[1:]], cwd=les.folder, check=True)
    run_fit(les, "converted.h5ad", "--pheno", write(les, pd.DataFrame({"y": counts[:, 7]})), "--row-order")
    assert list(np.flatnonzero(stored(les, "model/coef"))) == [7]


@pytest.mark.parametrize(
    ("path", "inside", "reader"),
    [
        ("counts", "matrix.mtx.gz", "read_10x_mtx"),
        ("d.zarr", "zarr.json", "read_zarr"),
        ("d.h5", "matrix/barcodes", "read_10x_h5"),
        ("d.loom", "matrix row_attrs/Gene", "read_loom"),
    ],
)
def test_other_formats_of_single_cells_are_named(les, path, inside, reader):
    if path.endswith((".h5", ".loom")):
        with h5py.File(les.folder / path, "w") as file:
            file.update(dict.fromkeys(inside.split(), np.zeros(2)))
    else:
        (les.folder / path).mkdir()
        (les.folder / path / inside).touch()
    assert reader in one_error(run_fit(les, path, status=2))


def test_a_column_that_the_phenotype_file_lacks_is_blamed_on_that_file(les, counts):
    write_bed(les.folder / "g", counts)
    pheno = write(les, pd.DataFrame({"IID": [f"s{i}" for i in range(62)], "time": 1, "died": 1}))
    message = one_error(run_fit(les, "g.bed", "--pheno", pheno, *COX, status=2))
    assert "d.csv has no column 'status' (it has 'time', 'died')" in message
    assert "rs0" not in message


def test_a_column_of_too_many_levels_is_not_called_an_identifier(les):
    rows = np.arange(4004)
    data = write(les, pd.DataFrame({"y": rows % 5, "a": rows % 7, "town": [f"t{i % 1001}" for i in rows]}))
    run = run_fit(les, data)
    assert "'town'" in one_warning(run, "more levels than the limit")
    assert "identifier" not in run.stderr
    assert "limit of 1000" in one_error(run_fit(les, data, "--keep", "town", status=2))
