"""A temporary folder and the runs of the program in it, of which nothing outlives the caller."""

import os
import re
import selectors
import shutil
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from les._files import PathLike
from les.program import janitor
from les.program.command import Command
from les.program.console import Console, can_draw_bar

_BAD_INPUT = 2
_UNCONVERGED = 3


@dataclass(frozen=True)
class Outcome:
    printed: str
    warnings: list[str]
    converged: bool


@dataclass(frozen=True)
class Session:
    folder: Path
    _command: Command
    _verbose: bool
    _to_janitor: int

    def run(self, arguments: Sequence[PathLike]) -> Outcome:
        """Raises ValueError when the program refuses its input, and RuntimeError for any other failure."""
        console = Console(self.folder, self._verbose)
        printed = self.folder / "printed.txt"
        with ExitStack() as stack:
            # The program draws its bar only on a terminal.
            reader, writer = os.openpty() if self._verbose and can_draw_bar() else os.pipe()
            stack.callback(os.close, reader)
            stack.callback(console.close)
            with os.fdopen(writer, "wb") as errors, printed.open("wb") as output:
                process = subprocess.Popen(
                    [*self._command.words, *arguments],
                    env=self._command.environment,
                    stdin=subprocess.DEVNULL,
                    stdout=output,
                    stderr=errors,
                    start_new_session=True,
                )
                stack.callback(self._end, process)
            self._tell_janitor(process.pid)
            _listen(process, reader, console)
            status = process.wait()
        if status not in (0, _UNCONVERGED) or console.errors:
            raise self._failure(status, console)
        return Outcome(printed.read_text("utf-8", "replace"), console.warnings, status == 0)

    def _end(self, process: subprocess.Popen[bytes]) -> None:
        if process.poll() is None:
            try:
                janitor.signal_group(process.pid, signal.SIGTERM)
                with suppress(subprocess.TimeoutExpired):
                    process.wait(janitor.GRACE_SECONDS)
            finally:
                janitor.signal_group(process.pid, signal.SIGKILL)
                process.wait()
        self._tell_janitor(0)

    def _tell_janitor(self, group: int) -> None:
        with suppress(BrokenPipeError):  # the run can do without it
            os.write(self._to_janitor, b"%d\n" % group)

    def _failure(self, status: int, console: Console) -> Exception:
        if not console.errors:
            how = f"was ended by signal {-status}" if status < 0 else f"failed with exit status {status}"
            return RuntimeError("\n".join([f"{self._command.words[0]} {how}", *console.foreign[-20:]]))
        message = console.errors[0]
        is_of_a_lost_file = re.search("No such file|does not exist", message)
        if is_of_a_lost_file and self._command.may_leave_this_machine:
            return RuntimeError(
                f"some rank does not see the files in {self.folder.parent}; set temp_dir to a folder that "
                "all nodes share"
            )
        return (ValueError if status == _BAD_INPUT else RuntimeError)(message)


def _listen(process: subprocess.Popen[bytes], reader: int, console: Console) -> None:
    """Until the output ends, or the process does: a launcher's daemon may keep the pipe open."""
    with selectors.DefaultSelector() as selector:
        selector.register(reader, selectors.EVENT_READ)
        while True:
            has_ended = process.poll() is not None
            output = b""
            if selector.select(0 if has_ended else 0.5):
                with suppress(OSError):  # how a terminal ends
                    output = os.read(reader, 1 << 16)
                has_ended = not output
            if has_ended:
                return
            console.hear(output)


@contextmanager
def open_session(command: Command, temp_dir: PathLike | None, verbose: bool) -> Iterator[Session]:
    if temp_dir is not None and not Path(temp_dir).is_dir():
        raise NotADirectoryError(f"temp_dir is {os.fspath(temp_dir)!r}, which is no folder")
    folder = Path(tempfile.mkdtemp(prefix="les-", dir=temp_dir)).absolute()
    with ExitStack() as stack:
        try:
            script = [sys.executable, "-I", "-S", janitor.__file__, str(folder)]
            watcher = stack.enter_context(
                subprocess.Popen(script, stdin=subprocess.PIPE, start_new_session=True)
            )
            stack.callback(watcher.kill)
            assert watcher.stdin is not None
            yield Session(folder, command, verbose, watcher.stdin.fileno())
        finally:
            shutil.rmtree(folder, ignore_errors=True)
