"""Runs R and PLINK, which write the files that users bring and give reference answers."""

import shlex
import shutil
import subprocess


def run_in(folder, *command):
    run = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=120, check=False)
    assert run.returncode == 0, run.stdout + run.stderr


def run_r(folder, code):
    run_in(folder, "Rscript", "-e", code)


def run_plink(folder, version, arguments):
    options = ["--memory", "640", "--threads", "1"] + ["--allow-no-sex"] * (version == 1.9)
    run_in(folder, shutil.which(f"plink{version}") or "plink", *options, *shlex.split(arguments))
