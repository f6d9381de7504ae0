"""What all estimators share: their common arguments, the checking of X, and the run of the program."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import KW_ONLY, dataclass
from numbers import Integral
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import Tags, check_array, check_random_state
from sklearn.utils.validation import check_is_fitted, validate_data

from les._arguments import numbers_of_columns, unmasked
from les._files import PathLike, replacing
from les._tables import gene_names, in_order_of_genes, is_anndata, unpacked
from les.estimators._columns import Columns, code_levels, find_levels, is_plain_frame
from les.estimators._doubts import doubt_alpha, doubt_labels, doubt_repeated_rows
from les.estimators._groups import make_groups
from les.estimators._inputs import Data, write_data, write_group_weights
from les.estimators._response import read_complete_subjects, read_response, read_weights
from les.program.command import Launcher, make_command, option_words
from les.program.messages import DATA_FILE, GROUP_WEIGHTS_FILE, RESULT_FILE, LESWarning, reworded, warn
from les.program.session import Outcome, Session, open_session
from les.results import load

Numbers = float | Sequence[float]


# A dataclass writes the __init__ that scikit-learn asks for: every argument named, and stored unchanged.
@dataclass(eq=False, repr=False)
class Estimator(BaseEstimator):
    groups: Any = None
    _: KW_ONLY
    group_weights: Mapping[Any, float] | None = None
    covariates: Sequence[str | int] | None = None
    offset: str | int | None = None
    missing: str = "error"
    penalty: str = "les"
    alpha: Numbers | None = None
    mix: Numbers | None = None
    n_lambda: int | None = None
    lambda_min_ratio: float | None = None
    max_features: int | None = None
    max_groups: int | None = None
    tol: float | None = None
    max_rounds: int | None = None
    random_state: int | np.random.RandomState | None = 1
    ranks: int | None = None
    ranks_per_fit: int | None = None
    launcher: Launcher | None = None
    temp_dir: PathLike | None = None
    verbose: bool = True

    #: The arguments that go to the program as they are, each as the option of its name.
    _PLAIN_OPTIONS: ClassVar[tuple[str, ...]] = (
        *("missing", "penalty", "alpha", "mix", "n_lambda", "lambda_min_ratio", "max_features"),
        *("max_groups", "tol", "max_rounds", "ranks_per_fit"),
    )

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        tags.input_tags.allow_nan = self.missing == "mean"
        tags.target_tags.required = True
        return tags

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "result_")

    def save(self, path: PathLike) -> None:
        """Writes the program's result file, for `les show`, `les predict` and `les-report`."""
        check_is_fitted(self)
        with replacing(path) as partial:
            partial.write_bytes(self._result_file)

    def _checked_x(self, x: Any, levels: dict[int, pd.Index], is_training: bool) -> Any:
        """An array or a sparse matrix, with one column for each term."""
        demands = {
            "accept_sparse": ("csc", "csr"),
            "ensure_all_finite": "allow-nan" if self.missing == "mean" else True,
            "ensure_min_samples": 2 if is_training else 1,
        }
        has_genes = is_anndata(x)
        if has_genes:
            self._check_gene_names(x, is_training)
        x = unpacked(x)
        if levels and not isinstance(x, pd.DataFrame):
            raise ValueError("X must be a data frame, since it had categorical columns in fit")
        with _own_advice_on_nan(x):
            if has_genes:
                return check_array(x, input_name="X", estimator=self, **demands)
            # scikit-learn inspects each column of a frame in Python, which takes a second for 50,000.
            if not levels and not is_plain_frame(x):
                return validate_data(self, unmasked(x), reset=is_training, **demands)
            validate_data(self, x, reset=is_training, skip_check_array=True)
            values = code_levels(x, levels) if levels else x.to_numpy()
            return check_array(values, input_name="X", estimator=self, **demands)

    def _check_gene_names(self, adata: Any, is_training: bool) -> None:
        """As scikit-learn keeps and compares the names of a frame's columns."""
        names = gene_names(adata, is_quiet=not is_training)
        header = pd.DataFrame(np.empty((0, len(names))), columns=names)
        validate_data(self, header, reset=is_training, skip_check_array=True)

    def _training_data(self, x: Any, y: Any, sample_weight: Any, subject: Any, family: str | None) -> Data:
        self.__dict__.pop("result_", None)  # a fit that fails must not leave parts of two models
        if self.missing not in ("error", "mean"):
            raise ValueError(f"missing must be 'error' or 'mean', not {self.missing!r}")
        x = x if is_anndata(x) else unpacked(x)
        levels = find_levels(x)
        values = self._checked_x(x, levels, is_training=True)
        names = getattr(self, "feature_names_in_", None)
        names = [f"x{j}" for j in range(self.n_features_in_)] if names is None else list(names)
        numbers = numbers_of_columns(x if isinstance(x, pd.DataFrame) else values)
        columns = Columns(names, numbers, levels, self.covariates, self.offset)
        rows = values.shape[0]
        response, weights = read_response(y, family, rows), read_weights(sample_weight, rows)
        groups = make_groups(in_order_of_genes(self.groups, x), columns)
        if subject is None and isinstance(getattr(self, "cv", None), Integral | None):
            doubt_repeated_rows(x)
        return Data(values, columns, groups, response, weights, read_complete_subjects(subject, rows))

    @contextmanager
    def _session(self, data: Data) -> Iterator[tuple[Session, dict[str, Any]]]:
        """A session whose folder holds the data, and the options that all commands share."""
        options = {name.replace("_", "-"): getattr(self, name) for name in self._PLAIN_OPTIONS}
        options |= {"family": data.response.family, "seed": self.random_state}
        if not isinstance(self.random_state, Integral):
            options["seed"] = check_random_state(self.random_state).randint(2**31 - 1)
        with open_session(make_command(self.ranks, self.launcher), self.temp_dir, self.verbose) as session:
            if self.group_weights is not None and len(self.group_weights):
                path = session.folder / GROUP_WEIGHTS_FILE
                options["group-weights"] = write_group_weights(path, self.group_weights, data.groups)
            doubt_labels(data.groups, self.group_weights)
            if getattr(self, "lambdas", None) is None:  # who gives lambdas knows that alpha is not that
                doubt_alpha(self.alpha, self.penalty)
            write_data(session.folder / DATA_FILE, data)
            yield session, options

    @staticmethod
    def _run(session: Session, command: str, options: dict[str, Any]) -> Outcome:
        words = option_words({**options, "output": session.folder / RESULT_FILE})
        return session.run([command, session.folder / DATA_FILE, *words])

    def _take_result(self, session: Session, outcome: Outcome) -> Any:
        """Loads the result, keeps its file, and raises its warnings."""
        path = session.folder / RESULT_FILE
        result = load(path)
        result.warnings = [reworded(warning, session.folder) for warning in result.warnings]
        self._result_file = path.read_bytes()
        raise_warnings(outcome)
        return result


@contextmanager
def _own_advice_on_nan(x: Any) -> Iterator[None]:
    """scikit-learn's is that the estimator cannot take missing values at all."""
    try:
        yield
    except ValueError as error:
        if not str(error).startswith("Input X contains NaN"):
            raise
        place = f"X's column {x.isna().any().idxmax()!r}" if isinstance(x, pd.DataFrame) else "X"
        raise ValueError(f"{place} contains NaN; drop those rows, or give missing='mean'") from None


def raise_warnings(outcome: Outcome) -> None:
    for message in outcome.warnings:
        is_of_convergence = not outcome.converged and "tolerance" in message
        warn(message, ConvergenceWarning if is_of_convergence else LESWarning)
