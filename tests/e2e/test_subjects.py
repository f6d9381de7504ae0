"""Several rows of one subject stay on one side of every division of the rows."""

import anndata
import h5py
import numpy as np
import pandas as pd
import pytest

from matrix_files import write_bed
from problems import ROOT
from runs import assert_identical, datasets, one_error, one_warning, shown, stored

QUICK = ("--penalty", "lasso", "--n-lambda", 20)
FAMILIES = {
    "gaussian": ("--drop", "ill"),
    "binomial": ("--family", "binomial", "--response", "ill", "--drop", "y"),
    "cox": ("--family", "cox", "--event", "ill"),
}


def visits(subjects=60, seed=0):
    """Pure noise, in which a subject's one to four rows are nearly the same."""
    rng = np.random.default_rng(seed)
    who = rng.permutation(np.repeat(np.arange(subjects), rng.integers(1, 5, subjects)))
    x = rng.normal(size=(subjects, 40))[who] + 0.05 * rng.normal(size=(len(who), 40))
    frame = pd.DataFrame(x).add_prefix("g")
    return frame.assign(y=rng.exponential(size=subjects)[who], ill=(who % 3 == 0) * 1), who


def write(les, frame, name="d.csv"):
    frame.to_csv(les.folder / name, index=False)
    return name


def whole(who, sides):
    return (pd.Series(np.asarray(sides)).groupby(who).nunique() == 1).all()


def folds_of(les, *arguments, **how):
    run = les("fit", *arguments, *QUICK, "-o", "fit.h5", **how)
    return stored(les, "training/fold_ids"), run


@pytest.mark.parametrize("family", FAMILIES)
def test_folds_keep_subjects_whole_and_strata_even(les, family):
    frame, who = visits()
    data = write(les, frame.assign(tag=who))
    folds, _ = folds_of(les, data, "--subject", "tag", *FAMILIES[family])
    assert whole(who, folds)
    assert np.ptp(np.bincount(folds)) <= 3
    if family != "gaussian":
        assert np.ptp(np.bincount(folds, frame.ill)) <= 2
    measure = "r_squared" if family == "gaussian" else "deviance_explained"
    assert shown(les, "models")[f"cv_{measure}"][0] < 0.12
    les("fit", data, *QUICK, "--keep", "g*", "-o", "fit.h5")
    assert shown(les, "models")["cv_r_squared"][0] > 0.2


@pytest.mark.parametrize(
    ("heading", "spell", "options"),
    [
        ("patient_id", "P{:03}", ()),
        ("patient_id", "P{:03}", ("--drop", "patient_id")),
        ("Subject No.", "{}", ("--keep", "g*")),
        ("donor", "d{}", ()),
        ("household_id", "{}.0", ()),
        ("tag", "t{}", ("--id", "tag")),
    ],
)
def test_ids_that_repeat_are_subjects_by_default(les, heading, spell, options):
    frame, who = visits()
    frame.insert(0, heading, [spell.format(one) for one in who])
    frame.insert(0, "sample_id", [f"s{i}" for i in range(len(who))])
    folds, run = folds_of(les, write(les, frame), *options)
    assert f"of 60 subjects, by '{heading}'" in run.stderr
    assert whole(who, folds)
    assert not any(heading in name for name in stored(les, "feature_names").astype(str))


def test_what_may_not_be_subjects_stays_as_it_is_with_a_warning(les):
    frame, who = visits()
    frame = frame.assign(site_id=[f"s{one % 4}" for one in who], who=[f"w{one // 2}" for one in who])
    folds, run = folds_of(les, write(les, frame.head(120)))
    assert not whole(who[:120], folds)
    assert "site_id=s1" in stored(les, "feature_names").astype(str)
    assert "--subject 'who'" in one_warning(run, "levels")


@pytest.mark.parametrize("ranks", [1, 2])
def test_numbers_that_repeat_in_runs_get_a_warning_under_any_heading(les, ranks):
    frame, who = visits()
    frame = frame.assign(case=100 + 7 * who, age=20 + who % 25).iloc[np.argsort(who)]
    data = write(les, frame)
    assert "--subject 'case'" in one_warning(folds_of(les, data, team=ranks)[1], "stand together")
    for settled in ("case", "none"):
        assert "stand together" not in folds_of(les, data, "--subject", settled)[1].stderr


def test_a_number_is_one_subject_however_it_is_written(les):
    frame, who = visits()
    ids = [("{}", "{}.0", "00{}")[row % 3].format(one) for row, one in enumerate(who)]
    folds, run = folds_of(les, write(les, frame.assign(patient_id=ids)))
    assert whole(who, folds)
    assert "of 60 subjects" in run.stderr


def test_none_turns_subjects_off_in_an_import_too(les):
    frame, who = visits()
    les("import", write(les, frame.assign(patient_id=who)), "--subject", "none", "-o", "d.h5")
    assert not whole(who, folds_of(les, "d.h5")[0])


def test_every_format_gives_the_same_folds_on_any_number_of_ranks(les):
    frame, who = visits()
    frame = frame.drop(columns="ill")
    x, names = frame.drop(columns="y"), [f"s{i}" for i in range(len(who))]
    labels = [f"p{one}" for one in who]
    expected, _ = folds_of(les, write(les, frame.assign(tag=labels)), "--subject", "tag")
    les("import", "d.csv", "--subject", "tag", "-o", "imported.h5")
    with h5py.File(les.folder / "plain.h5", "w") as file:
        file.update({"X": x, "y": frame.y, "tag": 2**60 + who, "sample_names": np.array(labels, "S")})
    obs = pd.DataFrame({"y": frame.y.to_numpy(), "tag": labels}, index=names)
    anndata.AnnData(x.to_numpy(), obs).write_h5ad(les.folder / "d.h5ad")
    write_bed(les.folder / "g", (x.to_numpy() > 0) * 1.0, frame.y)
    write(les, obs.rename_axis("IID").reset_index(), "pheno.csv")
    fam = "".join(f"{one} {name} 0 0 0 {y}\n" for one, name, y in zip(labels, names, frame.y, strict=True))
    (les.folder / "g.fam").write_text(fam)
    for ranks, arguments in [
        (1, ["imported.h5"]),
        (1, ["plain.h5"]),
        (2, ["plain.h5", "--subject", "tag"]),
        (3, ["d.h5ad", "--subject", "tag"]),
        (1, ["g.bed", "--subject", "FID"]),
        (1, ["g.bed", "--pheno", "pheno.csv", "--subject", "tag"]),
    ]:
        assert list(folds_of(les, *arguments, ranks=ranks)[0]) == list(expected), arguments


def test_a_column_of_another_table_that_looks_like_subjects_gets_a_warning(les):
    frame, who = visits()
    obs = pd.DataFrame({"y": frame.y.to_numpy(), "donor_id": who}, index=[f"c{i}" for i in range(len(who))])
    anndata.AnnData(frame.filter(like="g").to_numpy(), obs).write_h5ad(les.folder / "d.h5ad")
    assert "--subject 'donor_id'" in one_warning(folds_of(les, "d.h5ad")[1], "donor_id")
    write(les, obs.rename_axis("id").reset_index(), "pheno.csv")
    data = write(les, frame.filter(like="g").assign(id=obs.index))
    assert "pheno.csv" in one_warning(folds_of(les, data, "--pheno", "pheno.csv")[1], "donor_id")


def test_ids_that_repeat_only_across_families_are_no_subjects(les):
    frame, _ = visits()
    frame = frame.assign(FID=np.arange(len(frame)) // 4, IID=np.arange(len(frame)) % 4)
    folds, run = folds_of(les, write(les, frame), "--drop", "FID")
    assert (len(set(folds)), "subjects" in run.stderr) == (10, False)


def test_one_row_of_a_sample_file_serves_all_rows_of_its_subject(les):
    frame, who = visits()
    frame["patient_id"] = who
    folds_of(les, write(les, frame))
    expected = stored(les, "path/cv_mean")
    write(les, frame[["patient_id", "y"]].drop_duplicates(), "pheno.csv")
    folds_of(les, write(les, frame.drop(columns="y")), "--pheno", "pheno.csv")
    assert list(stored(les, "path/cv_mean")) == list(expected)


@pytest.mark.parametrize("family", FAMILIES)
def test_holdout_sets_splits_and_halves_keep_subjects_whole(les, family):
    frame, who = visits()
    if family == "binomial":  # some subjects have rows of both classes
        frame.loc[::9, "ill"] = 1
    data = (write(les, frame.assign(patient_id=who)), *FAMILIES[family], *QUICK)
    rows = np.arange(len(who))
    les("fit", *data, "--holdout-fraction", 0.25, "-o", "fit.h5")
    les("splits", *data, "--splits", 3, "--choose", "cv", "--folds", 3, "-o", "splits.h5")
    les("stability", *data, "--pairs", 3, "-o", "stable.h5")
    sides = [
        (15, stored(les, "training/holdout_rows")),
        *((20, side) for side in datasets(les.folder / "splits.h5")["test_rows"]),
        *((30, side) for side in datasets(les.folder / "stable.h5")["stability/first_half"]),
    ]
    assert len(sides) == 7
    for count, side in sides:
        held = np.isin(rows, side)
        assert whole(who, held)
        assert len(set(who[held])) == count


def test_noise_with_repeated_rows_is_not_stable_and_farms_agree(les):
    frame, who = visits()
    data = (write(les, frame.assign(patient_id=who)), "--drop", "ill", "--pairs", 10)
    les("stability", *data, "-o", "one.h5")
    les("stability", *data, "--ranks-per-fit", 1, "-o", "two.h5", ranks=2)
    assert_identical(les.folder / "two.h5", les.folder / "one.h5")
    assert len(datasets(les.folder / "one.h5")["stability/selected_groups"]) <= 1


def test_shards_whose_splits_differ_in_size_merge(les):
    frame, who = visits()
    splits = ("splits", write(les, frame.assign(patient_id=who)), *QUICK, "--splits", 4, "--choose", "bic")
    les(*splits, "-o", "whole.h5")
    for shard in (0, 1):
        les(*splits, "--shard", f"{shard}/2", "-o", f"{shard}.h5")
    les("merge", "0.h5", "1.h5", "-o", "merged.h5")
    assert_identical(les.folder / "merged.h5", les.folder / "whole.h5")
    assert -1 in datasets(les.folder / "merged.h5")["test_rows"]


def test_inner_folds_keep_subjects_whole(les):
    frame, who = visits()
    data = write(les, frame.assign(patient_id=who).drop(columns="ill"))
    les("fit", data, "--penalty", "adaptive-les", "--n-lambda", 15, "--folds", 3, "-o", "fit.h5")
    assert shown(les, "models")["cv_r_squared"][0] < 0.12


def test_few_subjects_are_a_fold_each_and_one_is_refused(les):
    frame, who = visits()
    folds, run = folds_of(les, write(les, frame.assign(tag=who % 4)), "--subject", "tag")
    assert (len(set(folds)), whole(who % 4, folds)) == (4, True)
    assert "each subject is a fold" in run.stderr
    data = write(les, frame.assign(tag="a"))
    assert "one subject" in one_error(les("fit", data, "--subject", "tag", "-o", "fit.h5", status=2))


def test_a_row_without_a_subject_is_missing_only_when_the_column_is_named(les):
    frame, who = visits()
    data = write(les, frame.assign(patient_id=pd.Series(who).mask(np.arange(len(who)) < 2)))
    folds, run = folds_of(les, data)
    assert len(folds) == len(who)
    one_warning(run, "'patient_id' is missing in 2 rows")
    refused = les("fit", data, "--subject", "patient_id", "-o", "fit.h5", status=2)
    assert "line 2, column 'patient_id' is missing" in one_error(refused)


def test_what_the_user_divides_or_a_criterion_counts_gets_a_warning(les):
    frame, who = visits()
    frame["patient_id"] = who
    write(les, pd.DataFrame({"fold": np.arange(len(who)) % 3}), "folds.csv")
    assert "too good" in one_warning(folds_of(les, write(les, frame), "--fold-ids", "folds.csv")[1], "fold")
    write(les, pd.DataFrame({"patient_id": who, "fold": who % 3}), "folds.csv")
    folds, run = folds_of(les, "d.csv", "--fold-ids", "folds.csv")
    assert (list(folds), "too good" in run.stderr) == (list(who % 3), False)
    assert "--choose cv" in one_warning(folds_of(les, "d.csv", "--choose", "bic")[1], "independent")
    shared = len(set(who[:100]) & set(who[100:]))
    run = folds_of(les, write(les, frame[:100]), "--holdout", write(les, frame[100:], "held.csv"))[1]
    assert f"{shared} subjects" in one_warning(run, "held.csv")


def test_imported_subjects_of_format_3_are_still_read(les):
    les("fit", ROOT / "tests" / "input" / "imported_v3.h5", "--folds", 3, *QUICK, "-o", "fit.h5")
    assert whole(np.arange(12) // 2, stored(les, "training/fold_ids"))


@pytest.mark.parametrize("dataset", ["subject", "patient_id"])
def test_repeated_ids_beside_an_hdf5_matrix_are_used_or_named(les, dataset):
    frame, who = visits()
    with h5py.File(les.folder / "d.h5", "w") as file:
        file.update({"X": frame.filter(like="g").to_numpy(), "y": frame.y.to_numpy(), dataset: who})
    folds, run = folds_of(les, "d.h5")
    assert whole(who, folds) == (dataset == "subject")
    assert ("without --subject 'patient_id'" in run.stderr) == (dataset == "patient_id")
    assert not whole(who, folds_of(les, "d.h5", "--subject", "none")[0])
