"""A test that waits for another process fails when it waits too long."""

import os
import shlex
import signal
import subprocess
from contextlib import contextmanager, suppress
from tempfile import TemporaryFile

import psutil
import pytest

#: Far more than any of these waits takes, even on a busy machine.
SECONDS = 60


def run(command, *, seconds=SECONDS, env=os.environ, **options):
    """Return the finished process. A late one is killed, with all that it started."""
    options["env"] = {"PYTHONIOENCODING": "utf-8", **env}
    # Files, since reading a pipe would wait for every process that holds it.
    with (
        TemporaryFile("w+", encoding="utf-8", errors="replace") as out,
        TemporaryFile("w+", encoding="utf-8", errors="replace") as err,
    ):
        process = psutil.Popen(
            command, stdin=subprocess.DEVNULL, stdout=out, stderr=err, **options
        )
        try:
            with suppress(psutil.TimeoutExpired):
                process.wait(seconds)
        finally:
            if is_late := process.poll() is None:
                for member in [*process.children(recursive=True), process]:
                    with suppress(psutil.NoSuchProcess):
                        member.kill()
                process.wait()
        out.seek(0)
        err.seek(0)
        stdout, stderr = out.read(), err.read()
    if is_late:
        name = shlex.join(map(str, command))[:200]
        pytest.fail(f"Killed after {seconds} s: {name}\n{stdout}{stderr}")
    return subprocess.CompletedProcess(command, process.returncode, stdout, stderr)


@contextmanager
def deadline(what, *, seconds=SECONDS):
    """Interrupt the main thread's wait for `what`, where the system has alarms."""
    if not hasattr(signal, "SIGALRM"):
        yield
        return

    def fail(*_):
        pytest.fail(f"Gave up on {what} after {seconds} s.")

    before = signal.signal(signal.SIGALRM, fail)
    signal.setitimer(signal.ITIMER_REAL, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, before)
