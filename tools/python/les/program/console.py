"""Listens to the program's standard error: shows the progress, and keeps the warnings and errors."""

import re
import sys
import time
from pathlib import Path

from les.program.messages import reworded

_PATIENCE_SECONDS = 2  # a shorter run shows no lines, so that a search over many fits stays quiet
_END_OF_BAR = b"\x1b[K"
# srun --label and mpirun --tag-output put the rank before each line.
_RANK_TAG = r"(?:[\[\] ,\d]+(?:<stderr>)?[: ]*)?"
_OWN_LINE = re.compile(_RANK_TAG + r"les: (?:(error|warning|note)(?: on rank \d+)?: )?(.*)")


def can_draw_bar() -> bool:
    return sys.stderr is not None and (sys.stderr.isatty() or "ipykernel" in sys.modules)


class Console:
    def __init__(self, folder: Path, verbose: bool) -> None:
        """`folder` holds the run's files, of which no message may speak."""
        self.warnings: list[str] = []
        self.errors: list[str] = []
        #: What the launcher or a library printed.
        self.foreign: list[str] = []
        self._folder = folder
        self._verbose = verbose and sys.stderr is not None
        self._speaks_from = time.monotonic() + _PATIENCE_SECONDS
        self._unfinished = b""
        self._waiting: list[str] = []
        self._bar_width = 0

    def hear(self, output: bytes) -> None:
        """Takes any piece of the output. Call it with none now and then, for the lines that are held back."""
        *pieces, self._unfinished = re.split(rb"(\n|\x1b\[K)", self._unfinished + output)
        for piece, end in zip(pieces[::2], pieces[1::2], strict=True):
            text = piece.strip(b"\r").decode(errors="replace")
            if end == _END_OF_BAR:
                self._draw_bar(reworded(text, self._folder))
            else:
                self._sort_line(text)
        if self._waiting and time.monotonic() >= self._speaks_from:
            self._draw_bar("")
            self._write("".join(f"{line}\n" for line in self._waiting))
            self._waiting.clear()

    def close(self) -> None:
        self.hear(b"\n")
        self._draw_bar("")

    def _sort_line(self, line: str) -> None:
        if own := _OWN_LINE.match(line):
            label, message = own[1], reworded(own[2], self._folder)
            if label is None:
                self._waiting.append(f"les: {message}")
            # A note tells how the files were read, which the caller has settled unless a part was skipped.
            elif label != "note" or message.startswith("group_weights: skipped"):
                (self.errors if label == "error" else self.warnings).append(message)
        elif line.strip("- "):
            self.foreign.append(line)
            # A launcher may say that it waits for nodes. Later it only repeats the exit status at length.
            if not self.errors and not self.warnings:
                self._waiting.append(line)

    def _draw_bar(self, bar: str) -> None:
        """With blanks and no escape codes, which a notebook would not obey. An empty bar erases the last."""
        if bar or self._bar_width:
            self._write(f"\r{bar:<{self._bar_width}}" + ("" if bar else "\r"))
        self._bar_width = len(bar)

    def _write(self, text: str) -> None:
        if self._verbose:
            print(text, end="", file=sys.stderr, flush=True)
