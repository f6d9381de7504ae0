"""Where a result's variants lie."""

import h5py
import pandas as pd

from les._files import read_texts


def read_genome(file: h5py.File) -> pd.DataFrame | None:
    """One row a feature, with its chromosome and position; None unless the data came from a .bed file."""
    if "genome" not in file:
        return None
    stored = file["genome"]
    chromosome = pd.Categorical.from_codes(stored["chromosome"][:], read_texts(stored, "chromosome_names"))
    return pd.DataFrame({"chromosome": chromosome, "position": stored["position"][:]})
