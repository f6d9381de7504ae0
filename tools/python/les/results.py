"""Opens a result file of any kind."""

from pathlib import Path

import h5py

from les._files import PathLike, read_attributes
from les.fit import Fit
from les.stability import Stability
from les.study import Study

FORMAT_VERSION = 2

Result = Fit | Stability | Study


class ResultError(ValueError):
    """The file is not a result that this package can read."""


def load(path: PathLike) -> Result:
    """Reads the result of `les fit`, `stability`, `splits`, `simulate` or `merge` into memory."""
    if not Path(path).exists():
        raise FileNotFoundError(f"{path} does not exist")
    try:
        with h5py.File(path, "r") as file:
            info = read_attributes(file)
            if info.get("kind") not in ("fit", "stability", "splits", "simulate"):
                raise ResultError(f"{path} is not a result of les; give the file that followed -o")
            if info["format_version"] > FORMAT_VERSION:
                raise ResultError(f"{path} has format version {info['format_version']}; update les-tools")
            if info["kind"] == "stability":
                return Stability(file)
            return Fit(file) if info["kind"] == "fit" else Study(file)
    except (OSError, KeyError) as error:
        raise ResultError(f"{path} is not a complete result of les: {error}") from error
