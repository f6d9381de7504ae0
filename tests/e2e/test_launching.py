"""How the program starts: under Slurm, which its variables stand in for, and with options for PETSc."""

import os
import pty
import subprocess

import pytest

from runs import one_error, one_warning

FIT = ("--alpha", 1, "--n-lambda", 3, "--choose", "bic", "-o", "fit.h5")
IN_STEP = {"SLURM_JOBID": "1", "SLURM_NODELIST": "localhost", "SLURM_STEP_ID": "0"}
FIRST_OF_FOUR = IN_STEP | {"SLURM_STEP_NUM_TASKS": "4", "SLURM_PROCID": "0"}
SHELL_OF_FOUR = FIRST_OF_FOUR | {"SLURM_PTY_PORT": "1"}


@pytest.mark.parametrize("env", [IN_STEP, FIRST_OF_FOUR | {"SLURM_STEP_NUM_TASKS": "1"}, SHELL_OF_FOUR])
def test_it_runs_alone_in_a_shell_of_srun(les, birthwt, env):
    assert "Selected" in les("fit", *birthwt, *FIT, env=env).stdout


def test_it_does_not_take_the_pmix_rank_of_that_shell(les):
    ours, theirs = pty.openpty()
    env = os.environ | SHELL_OF_FOUR | {"PMIX_NAMESPACE": "slurm.pmix.1.0", "PMIX_RANK": "0"}
    command = ["setsid", "--ctty", "--wait", *les.command("--version")]
    run = subprocess.run(
        command, stdin=theirs, env=env, capture_output=True, text=True, timeout=60, check=True
    )
    os.close(ours)
    os.close(theirs)
    assert run.stdout.startswith("les ")


@pytest.mark.parametrize(
    "env", [FIRST_OF_FOUR, FIRST_OF_FOUR | {"SLURM_PROCID": "2"}, SHELL_OF_FOUR | {"SLURM_PROCID": "1"}]
)
def test_tasks_that_mpi_cannot_connect_are_refused(les, birthwt, env):
    assert "--mpi=pmix" in one_error(les("fit", *birthwt, *FIT, env=env, status=2))
    assert not list(les.folder.iterdir())


def test_a_task_that_mpi_has_left_alone_is_refused(les):
    env = {"PMI_RANK": "1", "PMI_SIZE": "2", "OMPI_MCA_ess_singleton_isolated": "1"}
    env |= {"OMPI_MCA_pml": "ob1", "OMPI_MCA_btl": "self", "HWLOC_COMPONENTS": "-gl,-opencl,-pci,-linuxio"}
    assert "one of 2 tasks" in one_error(les("--version", env=env, status=2))


@pytest.mark.parametrize("ranks", [1, 2])
def test_ranks_of_mpirun_ignore_the_step_around_them(les, ranks):
    settings = [f"{name}={value}" for name, value in FIRST_OF_FOUR.items()]
    assert les("--version", ranks=[settings] * ranks).stdout.count("les ") == 1


@pytest.mark.parametrize(
    ("words", "named", "ranks"),
    [
        ("--family binomial", "--family", 1),
        ("-ksp_monitor --quiet", "--quiet", 2),
        ("-family binomial", "-family", 1),
        ("-o other.h5", "-o", 1),
        ("more.csv", "more.csv", 1),
        ("-ksp_type cg minres", "minres", 3),
    ],
)
def test_what_is_not_for_petsc_is_refused_after_the_dashes(les, words, named, ranks):
    run = les("fit", "absent.csv", *FIT, "--", *words.split(), ranks=ranks, status=2)
    assert f"'{named}' follows --" in one_error(run)


@pytest.mark.parametrize("ranks", [1, 3])
def test_only_options_that_nothing_used_get_a_warning(les, birthwt, ranks):
    valid = "-ksp_type gmres -ksp_gmres_restart 5 -ksp_monitor -df_ksp_rtol 1e-3 -options_view -log_view :log"
    run = les("fit", *birthwt, *FIT, "--", "-ksp_tpye", "cg", *valid.split(), ranks=ranks)
    assert "nothing used -ksp_tpye after --" in one_warning(run, "after --")
    assert "Residual norm" not in run.stdout
    assert "LesSweep" in (les.folder / "log").read_text()


@pytest.mark.parametrize(
    ("place", "option", "ranks"),
    [
        ("home/.petscrc", "-pc_type lu", 1),
        ("./.petscrc", "-df_ksp_rtol abc", 2),
        ("./petscrc", "-ksp_type bicg", 1),
        ("PETSC_OPTIONS", "-ksp_type bogus", 3),
        ("PETSC_OPTIONS", "-log_view :absent/log", 1),
    ],
)
def test_a_bad_option_is_refused_with_its_place(les, place, option, ranks):
    (les.folder / "home").mkdir()
    env = {"HOME": str(les.folder / "home")}
    if place == "PETSC_OPTIONS":
        env[place] = option
    else:
        (les.folder / place).write_text(f"-ksp_max_it 9\n{option}\n")
    error = one_error(les("fit", "absent.csv", *FIT, "--", "-ksp_monitor", env=env, ranks=ranks, status=2))
    assert f"{option}, one of its options in " in error
    assert f"{place}: " in error


@pytest.mark.parametrize("ranks", [1, 2])
def test_a_file_that_petsc_cannot_read_is_named(les, ranks):
    (les.folder / ".petscrc").write_text("-options_file absent\n")
    run = les("fit", "absent.csv", *FIT, ranks=ranks, status=2)
    assert "les: error: PETSc cannot start with its options in ./.petscrc" in run.stderr


def test_petsc_keeps_out_of_the_tables(les, birthwt):
    chatter = {"PETSC_OPTIONS": "-log_view -options_view -options_left -info -version -memory_view"}
    assert "LesSweep" not in les("fit", *birthwt, *FIT, env=chatter).stdout
    predict = ("predict", "fit.h5", birthwt[0])
    plain = les(*predict).stdout
    for run in (les(*predict, env=chatter), les(*predict, "--", "-log_view", ranks=2)):
        assert run.stdout == plain
        assert "LesPredict" in run.stderr
    # An option that only a fit would meet does not stop it either.
    run = les("show", "fit.h5", env={"PETSC_OPTIONS": "-log_view -pc_type lu"})
    assert run.stdout == les("show", "fit.h5").stdout
