"""What PLINK 1.9, PLINK 2 and R write about one set of genotypes must give one model."""

import gzip
import io
import shutil
import subprocess

import h5py
import numpy as np
import pandas as pd
import pytest

from runs import one_error

FIT = ["--penalty", "lasso", "--lambda", "0.05", "--choose", "none", "--tol", "1e-12", "--missing", "mean"]


def plink(folder, version, arguments):
    program = shutil.which(f"plink{version}") or "plink"
    command = [program, "--memory", "640", "--threads", "1", *arguments.split()]
    subprocess.run(
        command + ["--allow-no-sex"] * (version == 1.9), cwd=folder, check=True, capture_output=True
    )


def fit(les, *arguments, ranks=1):
    les("fit", *arguments, *FIT, "--ranks-per-fit", ranks, "-o", "fit.h5", ranks=ranks)
    with h5py.File(les.folder / "fit.h5") as file:
        return file["model/coef"][:]


def predict(les, *arguments):
    frame = pd.read_csv(io.StringIO(les("predict", "fit.h5", *arguments).stdout))
    return frame["prediction"].to_numpy()


@pytest.fixture(scope="module")
def les(module_les):
    """Its folder has g.bed, with numbers for ids and three missing phenotypes."""
    folder = module_les.folder
    plink(folder, 1.9, "--dummy 60 12 0.02 acgt scalar-pheno --seed 1 --make-bed --out g")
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
    return coefficients, predict(les, "g.bed")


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
    plink(les.folder, version, f"--bfile g {export} --out e")
    assert np.abs(fit(les, *data.split(), ranks=ranks)) == pytest.approx(np.abs(coefficients), abs=1e-5)
    assert predict(les, *data.split()) == pytest.approx(predictions, abs=1e-5)
    fit(les, "g.bed")
    assert predict(les, *data.split()) == pytest.approx(predictions, abs=1e-12)


def test_phenotypes_from_plink_2_and_from_r_are_matched(les, reference):
    plink(les.folder, 2, "--bfile g --make-just-psam cols=fid,sid,parents,sex,phenos --out p")
    code = """
        options(digits = 17); fam <- read.table("g.fam", na.strings = "-9")[60:1, ]
        frame <- data.frame(SubjectID = fam$V2, sex = fam$V5, hdl = fam$V6)
        write.csv(frame, "comma.csv"); write.csv2(frame, "semicolon.csv"); write.table(frame, "space.txt")
        write.table(rev(frame$hdl), "order.txt", row.names = FALSE, col.names = FALSE)"""
    subprocess.run(["Rscript", "-e", code], cwd=les.folder, check=True, capture_output=True)
    named = [[name, "--response", "hdl"] for name in ("comma.csv", "semicolon.csv", "space.txt")]
    for pheno in [["p.psam"], ["order.txt"], *named]:
        assert np.array_equal(fit(les, "g.bed", "--pheno", *pheno), reference[0]), pheno


def test_covariates_that_plink_writes_are_its_own_columns(les):
    sites = np.array(["a", "b", "NONE"])[np.arange(60) % 3]
    frame = pd.DataFrame(
        {"#FID": np.arange(1, 61), "IID": np.arange(1, 61), "age": np.arange(60) % 7, "site": sites}
    )
    frame.to_csv(les.folder / "in.cov", sep="\t", index=False)
    plink(les.folder, 2, "--bfile g --covar in.cov --write-covar cols=fid,sid,parents --out c")
    plink(les.folder, 1.9, "--bfile g --pca 2 --out c")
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
    plink(les.folder, 1.9, "--bfile n --keep-allele-order --make-bed --out kept")
    coefficients = fit(les, "n.bed")
    assert len(coefficients) == 10
    assert np.array_equal(coefficients, fit(les, "kept.bed"))


@pytest.mark.parametrize(
    ("export", "data", "version", "advice"),
    [
        ("--make-pgen", "o.pgen", 2, "--pfile o --make-bed"),
        ("--export vcf", "o.vcf", 2, "--vcf FILE --make-bed"),
        ("--export ped", "o.ped", 1.9, "--file o --make-bed"),
    ],
)
def test_other_genotype_formats_are_told_the_command_that_converts_them(
    les, reference, export, data, version, advice
):
    plink(les.folder, 2, f"--bfile g {export} --out o")
    assert advice in one_error(les("fit", data, "-o", "fit.h5", status=2))
    options = " --id-delim" * data.endswith(".vcf")
    plink(les.folder, version, advice.replace("FILE", data) + options + " --out converted")
    assert np.abs(fit(les, "converted.bed", "--pheno", "g.fam")) == pytest.approx(
        np.abs(reference[0]), abs=1e-5
    )


def test_a_gzipped_bed_is_told_to_be_unpacked(les, reference):
    for extension in ("bed", "bim", "fam"):
        (les.folder / f"z.{extension}.gz").write_bytes(
            gzip.compress((les.folder / f"g.{extension}").read_bytes())
        )
    assert "gunzip" in one_error(les("fit", "z.bed.gz", "-o", "fit.h5", status=2))
    subprocess.run(["gunzip", "z.bed.gz", "z.bim.gz", "z.fam.gz"], cwd=les.folder, check=True)
    assert np.array_equal(fit(les, "z.bed"), reference[0])


def test_raw_files_that_count_other_alleles_are_told_how_to_agree(les, reference):
    plink(les.folder, 1.9, "--bfile g --recode A --out first")
    plink(les.folder, 2, "--bfile g --export A --out second")
    fit(les, "first.raw")
    assert "--export-allele" in one_error(les("predict", "fit.h5", "second.raw", status=2))
    headings = (les.folder / "first.raw").read_text().splitlines()[0].split()[6:]
    (les.folder / "alleles.txt").write_text(
        "\n".join(heading.replace("_", " ") for heading in headings) + "\n"
    )
    plink(les.folder, 2, "--bfile g --export A --export-allele alleles.txt --out second")
    assert predict(les, "second.raw") == pytest.approx(reference[1], abs=1e-5)


def test_the_other_strand_and_a_bed_by_samples_are_told_what_plink_must_do(les, reference):
    bim = pd.read_csv(les.folder / "g.bim", sep="\t", header=None)
    telling = ~(bim[4] + bim[5]).isin(["AT", "TA", "CG", "GC"])
    bim[1][telling].to_csv(les.folder / "flip.txt", header=False, index=False)
    plink(les.folder, 1.9, "--bfile g --flip flip.txt --make-bed --out minus")
    fit(les, "g.bed")
    assert "plink --flip" in one_error(les("predict", "fit.h5", "minus.bed", status=2))
    plink(les.folder, 1.9, "--bfile minus --flip flip.txt --make-bed --out plus")
    assert predict(les, "plus.bed") == pytest.approx(reference[1], abs=1e-12)

    plink(les.folder, 2, "--bfile g --export ind-major-bed --out by_samples")
    assert "plink --make-bed" in one_error(les("predict", "fit.h5", "by_samples.bed", status=2))
    plink(les.folder, 1.9, "--bfile by_samples --make-bed --out by_snps")
    assert predict(les, "by_snps.bed") == pytest.approx(reference[1], abs=1e-12)
