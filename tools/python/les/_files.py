"""Small helpers for reading and writing files."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

PathLike = str | os.PathLike[str]


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yields a temporary name, and renames it to `path` only once it is complete."""
    target = Path(path).resolve()
    if target.exists() and not target.is_file():
        raise OSError(f"{path} is not a regular file")
    if not target.parent.is_dir():
        raise FileNotFoundError(f"there is no folder {target.parent}")
    partial = target.with_name(f".les-{secrets.token_hex(8)}.partial")  # threads and nodes share process ids
    try:
        yield partial
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)


def read_texts(parent: h5py.Group, name: str) -> NDArray[Any]:
    """A list of strings; empty when it is absent."""
    if name not in parent or parent[name].size == 0:
        return np.empty(0, object)
    # Several times faster than h5py's asstr.
    return np.array([text.decode("utf-8", "replace") for text in parent[name][:].tolist()], object)


def read_attributes(parent: h5py.Group) -> dict[str, Any]:
    def plain(value: Any) -> Any:
        value = value.item() if isinstance(value, np.generic) else value
        if isinstance(value, str):
            value = value.encode("utf-8", "surrogateescape")
        return value.decode("utf-8", "replace") if isinstance(value, bytes) else value

    return {name: plain(value) for name, value in parent.attrs.items()}
