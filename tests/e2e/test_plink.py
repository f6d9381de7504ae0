"""PLINK's files, and what PLINK 1.9, PLINK 2 and R export from them, give one model."""

import gzip
import shutil

import h5py
import les as package
import numpy as np
import pandas as pd
import pytest

from matrix_files import write_genome
from other_programs import run_in, run_plink, run_r
from runs import fitted, one_error, predicted

FIT = ["--penalty", "lasso", "--lambda", "0.05", "--choose", "none", "--tol", "1e-12", "--missing", "mean"]


def fit(les, *arguments, team=1):
    return fitted(les, *arguments, *FIT, team=team)


@pytest.fixture(scope="module")
def les(module_les):
    """Its folder has g.bed, with numbers for ids and three missing phenotypes."""
    folder = module_les.folder
    run_plink(folder, 1.9, "--dummy 60 12 0.02 acgt scalar-pheno --seed 1 --make-bed --out g")
    fam = pd.read_csv(folder / "g.fam", sep=" ", header=None)
    fam[0] = fam[1] = np.arange(1, 61)
    fam[4] = 1 + np.arange(60) % 2
    fam.loc[[3, 17, 40], 5] = -9
    fam.to_csv(folder / "g.fam", sep=" ", header=False, index=False)
    return module_les


@pytest.fixture(scope="module")
def reference(les):
    coefficients = fit(les, "g.bed")
    assert np.count_nonzero(coefficients) > 4
    return coefficients, predicted(les, "g.bed")


@pytest.mark.parametrize(
    ("version", "export", "data", "ranks"),
    [
        (1.9, "--recode A", "e.raw", 1),
        (1.9, "--recode AD include-alt", "e.raw --drop *_HET", 2),
        (2, "--export A", "e.raw", 3),
        (1.9, "--recode A-transpose", "e.traw --features-in-rows --pheno g.fam", 2),
        (2, "--export Av", "e.traw --features-in-rows --pheno g.fam", 1),
    ],
)
def test_an_export_gives_the_model_and_the_predictions_of_its_bed(
    les, reference, version, export, data, ranks
):
    coefficients, predictions = reference
    run_plink(les.folder, version, f"--bfile g {export} --out e")
    assert np.abs(fit(les, *data.split(), team=ranks)) == pytest.approx(np.abs(coefficients), abs=1e-5)
    assert predicted(les, *data.split()) == pytest.approx(predictions, abs=1e-5)
    fit(les, "g.bed")
    assert predicted(les, *data.split()) == pytest.approx(predictions, abs=1e-12)


def test_phenotypes_from_plink_2_and_from_r_are_matched(les, reference):
    run_plink(les.folder, 2, "--bfile g --make-just-psam cols=fid,sid,parents,sex,phenos --out p")
    code = """
        options(digits = 17); fam <- read.table("g.fam", na.strings = "-9")[60:1, ]
        frame <- data.frame(SubjectID = fam$V2, sex = fam$V5, hdl = fam$V6)
        write.csv(frame, "comma.csv"); write.csv2(frame, "semicolon.csv"); write.table(frame, "space.txt")
        write.table(rev(frame$hdl), "order.txt", row.names = FALSE, col.names = FALSE)"""
    run_r(les.folder, code)
    named = [[name, "--response", "hdl"] for name in ("comma.csv", "semicolon.csv", "space.txt")]
    for pheno in [["p.psam"], ["order.txt"], *named]:
        assert np.array_equal(fit(les, "g.bed", "--pheno", *pheno), reference[0]), pheno


def test_covariates_that_plink_writes_are_its_own_columns(les):
    sites = np.array(["a", "b", "NONE"])[np.arange(60) % 3]
    frame = pd.DataFrame(
        {"#FID": np.arange(1, 61), "IID": np.arange(1, 61), "age": np.arange(60) % 7, "site": sites}
    )
    frame.to_csv(les.folder / "in.cov", sep="\t", index=False)
    run_plink(les.folder, 2, "--bfile g --covar in.cov --write-covar cols=fid,sid,parents --out c")
    run_plink(les.folder, 1.9, "--bfile g --pca 2 --out c")
    for covariates, names, rows in (
        ("c.cov", ["age", "site=b"], 38),
        ("c.eigenvec", ["COVAR1", "COVAR2"], 57),
    ):
        les("import", "g.bed", "--covariates", covariates, "--missing", "mean", "-o", "c.h5")
        with h5py.File(les.folder / "c.h5") as file:
            assert list(file["covariates/names"].asstr()) == names
            assert np.isfinite(file["covariates/values"][-1]).sum() == rows


def test_a_negative_position_leaves_out_what_plink_leaves_out(les):
    for extension in ("bed", "fam"):
        shutil.copy(les.folder / f"g.{extension}", les.folder / f"n.{extension}")
    bim = pd.read_csv(les.folder / "g.bim", sep="\t", header=None)
    bim.loc[[1, 6], 3] *= -1
    bim.drop(columns=2).to_csv(les.folder / "n.bim", sep="\t", header=False, index=False)
    run_plink(les.folder, 1.9, "--bfile n --keep-allele-order --make-bed --out kept")
    coefficients = fit(les, "n.bed")
    assert len(coefficients) == 10
    assert np.array_equal(coefficients, fit(les, "kept.bed"))


@pytest.mark.parametrize(
    ("export", "data", "version"),
    [
        ("--make-pgen", "o o.pgen", 2),
        ("--make-pgen vzs", "o o.pgen", 2),
        ("--make-pgen vzs", "o o.pvar.zst", 2),
        ("--export vcf id-paste=iid", "o o.vcf", 2),
        ("--export bcf id-paste=iid", "o o.bcf", 2),
        ("--no-psam-pheno --export bgen-1.2 ref-first", "o o.bgen", 2),
        ("--export ped", "o o.ped", 1.9),
    ],
)
def test_other_genotype_formats_are_told_the_command_that_converts_them(
    les, reference, export, data, version
):
    run_plink(les.folder, 2, f"--bfile g {export} --out 'o o'")
    command = one_error(les("fit", data, "-o", "fit.h5", status=2)).split("convert it with: ")[1]
    run_plink(les.folder, version, command.split(" ", 1)[1])
    assert np.abs(fit(les, "converted.bed", "--pheno", "g.fam")) == pytest.approx(
        np.abs(reference[0]), abs=1e-5
    )


def test_a_gzipped_bed_is_told_to_be_unpacked(les, reference):
    for extension in ("bed", "bim", "fam"):
        (les.folder / f"z.{extension}.gz").write_bytes(
            gzip.compress((les.folder / f"g.{extension}").read_bytes())
        )
    assert "gunzip" in one_error(les("fit", "z.bed.gz", "-o", "fit.h5", status=2))
    run_in(les.folder, "gunzip", "z.bed.gz", "z.bim.gz", "z.fam.gz")
    assert np.array_equal(fit(les, "z.bed"), reference[0])


def test_raw_files_that_count_other_alleles_are_told_how_to_agree(les, reference):
    run_plink(les.folder, 1.9, "--bfile g --recode A --out first")
    run_plink(les.folder, 2, "--bfile g --export A --out second")
    fit(les, "first.raw")
    assert "--export-allele" in one_error(les("predict", "fit.h5", "second.raw", status=2))
    headings = (les.folder / "first.raw").read_text().splitlines()[0].split()[6:]
    (les.folder / "alleles.txt").write_text(
        "\n".join(heading.replace("_", " ") for heading in headings) + "\n"
    )
    run_plink(les.folder, 2, "--bfile g --export A --export-allele alleles.txt --out second")
    assert predicted(les, "second.raw") == pytest.approx(reference[1], abs=1e-5)


def test_the_other_strand_and_a_bed_by_samples_are_told_what_plink_must_do(les, reference):
    bim = pd.read_csv(les.folder / "g.bim", sep="\t", header=None)
    telling = ~(bim[4] + bim[5]).isin(["AT", "TA", "CG", "GC"])
    bim[1][telling].to_csv(les.folder / "flip.txt", header=False, index=False)
    run_plink(les.folder, 1.9, "--bfile g --flip flip.txt --make-bed --out minus")
    fit(les, "g.bed")
    assert "plink --flip" in one_error(les("predict", "fit.h5", "minus.bed", status=2))
    run_plink(les.folder, 1.9, "--bfile minus --flip flip.txt --make-bed --out plus")
    assert predicted(les, "plus.bed") == pytest.approx(reference[1], abs=1e-12)

    run_plink(les.folder, 2, "--bfile g --export ind-major-bed --out by_samples")
    assert "plink --make-bed" in one_error(les("predict", "fit.h5", "by_samples.bed", status=2))
    run_plink(les.folder, 1.9, "--bfile by_samples --make-bed --out by_snps")
    assert predicted(les, "by_snps.bed") == pytest.approx(reference[1], abs=1e-12)


def test_windows_of_a_bed_give_the_model_of_its_table_whichever_allele_is_first(les):
    run_plink(les.folder, 1.9, "--dummy 83 40 0.02 acgt scalar-pheno --seed 1 --make-bed --out own")
    run_plink(les.folder, 1.9, "--bfile own --recode A --out own")
    export = pd.read_csv(les.folder / "own.raw", sep=" ").iloc[:, 6:].rename(columns=lambda name: name[:-2])
    samples = pd.read_csv(les.folder / "own.fam", sep=" ", header=None)
    y = export.fillna(1).iloc[:, :6].sum(axis=1) + samples[5]
    export.assign(y=y).to_csv(les.folder / "own.csv", index=False)
    pd.DataFrame({"FID": samples[0], "IID": samples[1], "t": y})[::-1].to_csv(
        les.folder / "t.txt", sep=" ", index=False
    )
    pd.Series(np.arange(40) // 10, export.columns).to_csv(les.folder / "groups.csv", header=False)

    options = ["--missing", "mean", "--alpha", 1, "--n-lambda", 8, "--tune", "bic"]
    from_text = fitted(les, "own.csv", "--groups", "groups.csv", *options)
    assert np.count_nonzero(from_text) >= 6
    plink = ["own.bed", "--pheno", "t.txt", "--window", "10", *options]
    assert fitted(les, *plink, team=3) == pytest.approx(from_text, abs=2e-3)
    assert fitted(les, *plink) == pytest.approx(from_text, abs=2e-3)

    variants = pd.read_csv(les.folder / "own.bim", sep="\t", header=None)
    variants[[1, 5]][::2].to_csv(les.folder / "other.txt", sep=" ", header=False, index=False)
    run_plink(les.folder, 1.9, "--bfile own --a1-allele other.txt --make-bed --out swapped")
    assert (les.folder / "swapped.bed").read_bytes() != (les.folder / "own.bed").read_bytes()
    assert predicted(les, "swapped.bed") == pytest.approx(predicted(les, "own.csv"), abs=1e-12)


def test_places_on_the_genome_follow_the_features_through_an_import(les):
    places = write_genome(les.folder / "genome").drop(["rs0", "rs25"])
    les("import", "genome.bed", "--window", "2Mb", "--drop", "rs0", "-o", "genome.h5")
    fit(les, "genome.bed", "--drop", "rs0,rs25", team=2)
    for shard in ("0/2", "1/2"):
        les(
            "stability", "genome.h5", "--drop", "rs25", "--pairs", 2, "--shard", shard, "-o", f"{shard[0]}.h5"
        )
    les("merge", "0.h5", "1.h5", "-o", "stable.h5")
    for result in ("fit.h5", "stable.h5"):
        genome = package.load(les.folder / result).genome
        assert genome.to_numpy().tolist() == places.to_numpy().tolist()
    with h5py.File(les.folder / "fit.h5", "r+") as file:
        file["genome/chromosome"][3] = 9
    assert "/genome" in one_error(les("show", "fit.h5", status=2))
