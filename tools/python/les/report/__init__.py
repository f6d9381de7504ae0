"""One self-contained HTML page for any result."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

from les._files import replacing
from les.fit import Fit
from les.report.fit_page import fit_page
from les.report.stability_page import stability_page
from les.report.study_page import study_page
from les.results import Result, ResultError, load
from les.stability import Stability


def render(result: Result) -> str:
    """The page, as HTML."""
    if isinstance(result, Stability):
        return stability_page(result)
    return fit_page(result) if isinstance(result, Fit) else study_page(result)


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="les-report", description=__doc__)
    parser.add_argument("result", type=Path, metavar="RESULT.h5", help="the result of any command")
    parser.add_argument("-o", "--output", type=Path, metavar="FILE", help="the page (default: RESULT.html)")
    arguments = parser.parse_args(argv)

    def refuse(reason: object) -> int:
        print(f"les-report: {reason}", file=sys.stderr)
        return 2

    try:
        result = load(arguments.result)
    except (ResultError, OSError) as error:
        return refuse(error)
    output = arguments.output or arguments.result.with_suffix(".html")
    try:
        if output.exists() and output.samefile(arguments.result):
            return refuse(f"{output} is the result itself; choose another name with -o")
        with replacing(output) as partial, partial.open("w", encoding="utf-8") as page:
            page.write(render(result))
    except OSError as error:
        return refuse(f"cannot write {output}: {error.strerror or error}")
    return 0
