"""A script that cleans up after a Python process that was killed in the middle of a run.

Its argument is the temporary folder. Each line of its input names the process group that is now running,
or is 0. A caller that lives cleans up by itself and kills this script, so the input ends only by its death.
"""

import os
import signal
import sys
import time

GRACE_SECONDS = 5  # for a launcher to end its ranks, which are not in its process group


def signal_group(group: int, number: int) -> bool:
    """False when the group has no process left."""
    try:
        os.killpg(group, number)
    except (ProcessLookupError, PermissionError):
        return False
    return True


def main(folder: str) -> None:
    signal.signal(signal.SIGTERM, signal.SIG_IGN)  # a scheduler sends it to all of a job's processes
    group = int(["0", *sys.stdin][-1])
    if group and signal_group(group, signal.SIGTERM):
        deadline = time.monotonic() + GRACE_SECONDS
        while signal_group(group, 0) and time.monotonic() < deadline:
            time.sleep(0.05)
        signal_group(group, signal.SIGKILL)

    import shutil  # only now, since it would double the start-up of every run's janitor

    shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    main(sys.argv[1])
