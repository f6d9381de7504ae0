"""Rewords the program's messages, from options and temporary files to the caller's arguments."""

import inspect
import re
import warnings
from pathlib import Path

DATA_FILE = "data.h5"
RESULT_FILE = "result.h5"
FOLDS_FILE = "folds.csv"
GROUP_WEIGHTS_FILE = "group-weights.csv"

_ARGUMENT_OF_OPTION = {
    "lambda": "lambdas",
    "folds": "cv",
    "fold-ids": "cv",
    "seed": "random_state",
    "tune": "choose",
    "weights": "sample_weight",
    "unpenalized": "covariates",
    "holdout": "holdout_fraction",
}
_WHAT_FILES_HOLD = {
    DATA_FILE: "the data",
    RESULT_FILE: "the result",
    FOLDS_FILE: "cv",
    GROUP_WEIGHTS_FILE: "group_weights",
}
_ARGUMENT_OF_DATASET = {"y": "y", "event": "y", "weights": "sample_weight", "offset": "X"}
_ADVICE_FOR_A_SHELL = {
    "; check --response": "",
    "; check --event and --case": "",
    ", or write NA if it means missing": "",
    "; the result is written": "",
    "--missing drop to leave out incomplete rows, or ": "",
    " or --holdout-fraction X": "",
    "--holdout DATA": "--holdout-fraction",
    "use `les fit` instead": "use LESRegressor, LESClassifier or LESCox instead",
    "`les fit`; `les splits` compares several": "one estimator; GridSearchCV compares several",
    "`les stability`": "StabilitySelector",
}

_NUMBER = r"\d+(?:\.\d+)?(?:e[-+]?\d+)?"
_WORD = "cv-1se|cv|bic|ebic|aic|gcv|holdout|none|deviance|misclassification|auc|c-index|guided|grid|les|mean"
_PENALTY = "adaptive-les|lasso|(?:ortho-|sparse-)?group-lasso|group-bridge|linf"
_FAMILY = "gaussian|binomial|poisson|cox"
# Quoted text is matched so as to be left alone: it is a name of the user's, or a command.
_OPTION = re.compile(
    rf"(?<!\w)'[^']*'|`[^`]*`|(?<![\w-])--(?P<option>[a-z][a-z-]*[a-z])"
    rf"(?: (?:(?P<numbers>{_NUMBER}(?:,{_NUMBER})*)|(?P<word>{_WORD}|{_PENALTY}|{_FAMILY}))(?![\w-]))?"
)


class LESWarning(UserWarning):
    """The program has a doubt about the data or the fit."""


def warn(message: str, category: type[Warning] = LESWarning) -> None:
    """Points at the line that called the package."""
    level, frame = 1, inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").startswith("les."):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, category, stacklevel=level)


def reworded(message: str, folder: Path) -> str:
    message = _without_files(message, folder)
    for advice, instead in _ADVICE_FOR_A_SHELL.items():
        message = message.replace(advice, instead)
    return _OPTION.sub(_as_argument, message)


def _without_files(message: str, folder: Path) -> str:
    """The program counts rows from 1."""
    # A mark that no message holds, so that the patterns are the same for every run, and compiled once.
    message = message.replace(str(folder), "\0")
    data = re.escape(f"\0/{DATA_FILE}")
    message = re.sub(rf"{data}: /X (holds -\d+), which is what R's NA.*", r"X \1, taken as a number", message)
    message = re.sub(
        rf"{data}: /X, row (\d+), column \d+ \((.*); counted from 1\)",
        lambda found: f"X, row {int(found[1]) - 1}, column {found[2]}",
        message,
    )
    message = re.sub(
        rf"{data}: /(y|event|weights|offset), row (\d+)",
        lambda found: f"{_ARGUMENT_OF_DATASET[found[1]]}[{int(found[2]) - 1}]",
        message,
    )
    message = re.sub(rf"^{data}: ", "", message)
    for name, held in _WHAT_FILES_HOLD.items():
        message = re.sub(rf"\0/{re.escape(name)}[.\w]*(?<!\.)(, line \d+)?", held, message)
    return message.replace("\0", "the temporary folder")


def _as_argument(found: re.Match[str]) -> str:
    if not (option := found["option"]):
        return found[0]
    name = _ARGUMENT_OF_OPTION.get(option, option.replace("-", "_"))
    if numbers := found["numbers"]:
        return f"{name}=[{numbers.replace(',', ', ')}]" if "," in numbers else f"{name}={numbers}"
    return f"{name}={found['word']!r}" if found["word"] else name
