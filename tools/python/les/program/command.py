"""The words and the environment that start the program."""

import os
import shlex
import shutil
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral
from pathlib import Path
from typing import Any

import pandas as pd

from les._files import PathLike

Launcher = PathLike | Sequence[PathLike | int]

_INSTALL_ADVICE = (
    "This package needs it to fit. To install it, run tools/quickstart in the les source, which builds "
    "build/les on Debian and Ubuntu, or see docs/install.md there. Then put it on the PATH, or set the "
    "environment variable LES to its path."
)

# Those of tools/mpirun-local. As variables, they mean nothing to an MPI other than Open MPI.
_ON_ONE_MACHINE = {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_pml": "ob1",
    "OMPI_MCA_btl": "self,vader",
    "OMPI_MCA_oob_tcp_if_include": "lo",
    "OMPI_MCA_mpi_yield_when_idle": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "OMPI_MCA_hwloc_base_binding_policy": "none",
    # Open MPI 5 ignores the two above.
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
    "PRTE_MCA_hwloc_default_binding_policy": "none",
    "OPENBLAS_NUM_THREADS": "1",
    "HWLOC_COMPONENTS": "-gl,-opencl,-pci,-linuxio",
}

# The mark that a launcher leaves on its ranks, and how the names begin that tie them to its job.
_TIES_OF_A_RANK = {
    "OMPI_COMM_WORLD_SIZE": "OMPI_",
    "PMIX_RANK": "PMIX_",
    "PMI_RANK": "PMI_",
    "SLURM_STEP_ID": "SLURM_STEP",
}


@dataclass(frozen=True)
class Command:
    """What stands before the program's own arguments."""

    words: list[str]
    environment: dict[str, str]
    may_leave_this_machine: bool


def find_program() -> str:
    named = os.environ.get("LES")
    if found := shutil.which(named or "les"):
        return str(Path(found).absolute())
    problem = f"LES is {named!r}, which is no program" if named else "the program les is not on the PATH"
    raise FileNotFoundError(f"{problem}. {_INSTALL_ADVICE}")


def make_command(ranks: int | None = None, launcher: Launcher | None = None) -> Command:
    if ranks is not None and not (isinstance(ranks, Integral) and ranks >= 1):
        raise ValueError(f"ranks must be a whole number from 1 up, not {ranks!r}")
    words = _launcher_words(launcher)
    is_given = bool(words)
    if is_given:
        environment = dict(os.environ)
    elif ranks in (None, 1):
        environment = _untied_environment()
    else:  # in an allocation, mpirun would spread the ranks over its nodes
        words, environment = ["mpirun"], _ON_ONE_MACHINE | _untied_environment("SLURM_")
    if words and not shutil.which(words[0]):
        raise FileNotFoundError(
            f"the launcher {words[0]!r} was not found; install it, or name another in `launcher`"
        )
    if words and ranks is not None:
        words += ["-n", str(ranks)]
    return Command([*words, find_program()], environment, is_given)


def _untied_environment(*further_ties: str) -> dict[str, str]:
    """When srun or mpirun started Python, the programs of its copies would otherwise join as one job."""
    ties = (*further_ties, *(start for mark, start in _TIES_OF_A_RANK.items() if mark in os.environ))
    return {name: value for name, value in os.environ.items() if not name.startswith(ties)}


def _launcher_words(launcher: Launcher | None) -> list[str]:
    if isinstance(launcher, str):
        return shlex.split(launcher)
    if isinstance(launcher, os.PathLike):
        return [os.fspath(launcher)]
    return [str(word) for word in launcher or ()]


def option_words(options: Mapping[str, Any]) -> list[str]:
    """Leaves out what is None. Each option is one word, so no value can pass for another option."""

    def text(value: Any) -> str:
        joined = ",".join(map(str, value)) if pd.api.types.is_list_like(value) else str(value)
        return joined or " "  # which the program refuses as a value, and not as a fault of syntax

    return [f"--{name}={text(value)}" for name, value in options.items() if value is not None]
