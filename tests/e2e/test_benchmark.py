"""The benchmark still runs. Its figures mean nothing at this size, but its gaps do."""

from dataclasses import replace

import h5py
import numpy as np
import pytest

from bench import tables
from bench.bigstatsr_files import write_backing_file
from bench.cases import all_cases
from bench.design import Design
from bench.genotypes import Bed
from bench.jobs import Call, Glmnet, Les
from bench.measure import measure
from bench.problems import Imported, Linked, Polygenic, Simulated


def test_the_wide_problem_has_the_stated_design(tmp_path):
    with h5py.File(Simulated(4000, 300).file(tmp_path, None)) as file:
        x, y, support = file["X"][:], file["y"][:], file["signal_columns"][:]
    correlation = np.corrcoef(x.T)
    assert correlation[0, 1:10].mean() == pytest.approx(0.5, abs=0.03)
    assert correlation[0, 10:].mean() == pytest.approx(0, abs=0.03)
    assert len(support) == 100
    unexplained = np.linalg.lstsq(x[:, support], y, rcond=None)[1][0]
    assert unexplained / (y @ y) == pytest.approx(0.25, abs=0.03)


def test_both_sides_are_timed_and_certified(les, tmp_path, birthwt, monkeypatch):
    monkeypatch.setattr("bench.jobs.CORES", 1)  # so that ranks yield the cores, which other tests need too
    cases = all_cases(shrink=10_000, data=Imported(birthwt[0], birthwt[2]))
    rows = [*cases["genotypes"].comparisons, *cases["huge"].comparisons]
    outcomes = measure([*cases["genotypes"].jobs(), *cases["huge"].jobs()], les.binary, tmp_path, repeats=1)
    tight, default, huge = rows
    assert outcomes[tight.ours].gap <= 1e-6
    assert outcomes[tight.others[0]].gap < outcomes[default.others[0]].gap < 1e-2
    assert outcomes[huge.ours].gap <= 1e-6
    assert outcomes[huge.ours].signal_found > 0.9
    assert outcomes[huge.ours].counts["allreduces"] > 0
    assert tables.comparisons(rows, outcomes).count("times as fast") == 3
    assert tables.runs(outcomes).count("100 of 100") >= 3


def test_linked_genotypes_are_skewed_linked_and_half_explain_the_trait(tmp_path):
    with h5py.File(Linked(3001, 300).file(tmp_path, None)) as file:
        x, y, causal = Design.from_file(file, "gaussian").x[:, :], file["y"][:], file["signal_columns"][:]
    frequencies, linkage = x.mean(axis=0) / 2, np.corrcoef(x.T) ** 2
    assert set(np.unique(x)) == {0, 1, 2}
    assert np.median(frequencies) < frequencies.mean() < 0.25
    assert (x == 1).mean() == pytest.approx(np.mean(2 * frequencies * (1 - frequencies)), rel=0.02)
    assert linkage[:50, :50].mean() > 10 * linkage[:50, 250:].mean()
    terms = np.column_stack([x[:, causal], np.ones(len(y))])
    unexplained = y - terms @ np.linalg.lstsq(terms, y, rcond=None)[0]
    assert unexplained.var() / y.var() == pytest.approx(0.5, abs=0.05)


def test_packed_sparse_and_cox_cases_are_certified_and_peers_are_reused(les, tmp_path):
    cases = all_cases(shrink=2000)
    ours = [cases[name].jobs()[0] for name in ("snp", "sparse", "cox")]
    tuned = Les(ours[0].problem, "--alpha 1 --n-lambda 20 --folds 3")
    peer = Glmnet(ours[0].problem, folds=3)
    outcomes = measure([*ours, tuned, peer], les.binary, tmp_path, repeats=1)
    assert all(0 < outcomes[job].gap <= 1e-6 for job in ours)
    assert outcomes[peer].gap < 1e-2
    assert 0.1 < outcomes[tuned].test_r_squared < 0.55
    assert outcomes[tuned].chosen_error == pytest.approx(outcomes[peer].chosen_error, rel=0.2)
    assert tables.choices(outcomes).count("genotypes") == 2
    again = measure([peer], les.binary, tmp_path, repeats=1, reuse_peers=True)
    assert again[peer] == replace(outcomes[peer], is_reused=True)


def test_the_biobank_has_the_stated_design_and_its_peer_gets_the_same_calls(tmp_path):
    data = Polygenic(4000, 1000).file(tmp_path, None)
    with h5py.File(data) as file, h5py.File(Polygenic(4000, 1000, "binomial").file(tmp_path, None)) as cases:
        design, causal = Design.from_file(file, "gaussian"), file["signal_columns"][:]
        is_case = cases["y"][:] == 1
    calls, x, y = Bed(data.with_suffix(".bed"), 4000)[:, :], design.x[:, :], design.y
    assert np.isnan(calls).mean() == pytest.approx(0.005, rel=0.05)
    np.testing.assert_allclose(x.mean(axis=0), np.nanmean(calls, axis=0))
    assert (len(causal), len(set(causal // 50))) == (20, 2)
    for terms, share in ((x[:, causal], 0.4), (design.covariates, 0.1)):
        fitted = terms @ np.linalg.lstsq(terms - terms.mean(axis=0), y, rcond=None)[0]
        assert fitted.var() / y.var() == pytest.approx(share, abs=0.04)
    assert is_case.mean() == pytest.approx(0.1, abs=0.01)
    assert y[is_case].min() > y[~is_case].max()

    write_backing_file(data.with_suffix(".bed"), 4000, tmp_path / "x.bk")
    hundredths = np.fromfile(tmp_path / "x.bk", np.uint8).reshape(1000, 4000).T
    np.testing.assert_allclose(hundredths, 100 * x, atol=0.5001)


def test_the_polygenic_jobs_are_certified_and_scored_on_new_people(les, tmp_path):
    cases = all_cases(shrink=200)
    jobs = [cases[name].jobs()[0] for name in ("polygenic", "polygenic-case-control")]
    jobs = [replace(job, options=f"{job.options} --alpha 1 --folds 3 --n-lambda 20") for job in jobs]
    trait, disease = outcomes = measure(jobs, les.binary, tmp_path, repeats=1).values()
    assert all(0 < outcome.gap <= 1e-6 and 0 < outcome.stored_gap <= 1e-6 for outcome in outcomes)
    assert 0.2 < trait.test_r_squared < 0.7
    assert trait.test_error == pytest.approx(trait.chosen_error, rel=0.4)
    assert 0.6 < disease.test_auc < 1


def test_a_call_is_timed_beside_the_program_within_it(les, tmp_path):
    jobs = [job for job in all_cases(shrink=2000)["calls"].jobs() if isinstance(job, Call)]
    outcomes = measure(jobs, les.binary, tmp_path, repeats=1)
    for (timing,) in (outcome.timings for outcome in outcomes.values()):
        assert 0 < timing.program_seconds < timing.seconds
    assert tables.calls(outcomes).count("under 1 s") == 2
