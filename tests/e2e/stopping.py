"""Stops runs that are under way, and resumes them."""

import contextlib
import fcntl
import os
import signal
import time
from pathlib import Path

from runs import assert_identical


def wait_for_size(process, path, size):
    """Returns once the running process has grown the file beyond `size` bytes."""
    deadline = time.monotonic() + 60
    while not (path.exists() and path.stat().st_size > size):
        assert process.poll() is None, process.communicate()
        assert time.monotonic() < deadline
        time.sleep(0.002)


def status_after(process, number):
    """Sends the signal, and waits for the end."""
    process.send_signal(number)
    process.communicate(timeout=60)
    return process.returncode


def rank_ids(launcher):
    """The process ids of the ranks that this launcher started."""
    found = []
    for status in Path("/proc").glob("[0-9]*/status"):
        with contextlib.suppress(OSError):  # a process may end meanwhile
            if f"\nPPid:\t{launcher.pid}\n" in status.read_text(errors="replace"):
                found.append(int(status.parent.name))
    return sorted(found)


def signal_rank(process, ranks, rank, number):
    os.kill(rank_ids(process)[rank] if ranks > 1 else process.pid, number)


@contextlib.contextmanager
def held_before_its_first_fit(les, *arguments, ranks):
    """A run that has read its data, and waits for the checkpoint's lock until the block ends."""
    with (les.folder / "out.h5.checkpoint").open("a") as checkpoint:
        fcntl.flock(checkpoint, fcntl.LOCK_EX)
        process = les.start(*arguments, "--resume", ranks=ranks)
        assert any(line.startswith("les: read") for line in process.stderr)
        yield process


def signal_before_the_first_fit(les, *arguments, ranks=1):
    """The run then ends at its first save. Returns its exit status."""
    with held_before_its_first_fit(les, *arguments, ranks=ranks) as process:
        signal_rank(process, ranks, 0, signal.SIGUSR1)
        assert any("going on until it has, for at most 60 s" in line for line in process.stderr)
    process.communicate(timeout=100)
    return process.returncode


def kept_checkpoint(les):
    """A link to the checkpoint of out.h5, which outlives the next run with --resume."""
    checkpoint, kept = les.folder / "out.h5.checkpoint", les.folder / "kept"
    checkpoint.touch()
    os.link(checkpoint, kept)
    return kept


def assert_resumes(les, arguments, expected, ranks=1):
    assert "resuming from" in les(*arguments, "--resume", ranks=ranks).stderr
    assert_identical(les.folder / "out.h5", expected)
    assert not list(les.folder.glob("*.checkpoint*"))
