"""Running a server that cannot outlive the command that started it, even one killed outright.

The server runs under a small guard process, this file, which holds a pipe from the command. When the pipe
closes, for whatever reason, the guard stops the server and all that it started.
"""

import os
import shutil
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

GRACE_SECONDS = 15
MAX_LOG_BYTES = 5_000_000


@contextmanager
def guarded(
    arguments: Sequence[str], environment: Mapping[str, str], log: Path
) -> Iterator[subprocess.Popen[bytes]]:
    """Run `python ARGUMENTS` in the folder of `log` for the length of the block."""
    log.parent.mkdir(parents=True, exist_ok=True)
    with log.open("ab") as output:
        guard = subprocess.Popen(
            [sys.executable, "-I", "-S", __file__, str(log), sys.executable, "-P", *arguments],
            stdin=subprocess.PIPE,
            stdout=output,
            stderr=output,
            cwd=log.parent,
            env={**os.environ, **environment},
            start_new_session=True,  # Ctrl-C reaches the command alone, which then stops things in order
        )
    try:
        yield guard
    finally:
        guard.communicate()


def rotate(log: Path) -> None:
    """Keep one earlier log. It is copied and emptied, as the server has it open."""
    with suppress(OSError):
        if log.stat().st_size > MAX_LOG_BYTES:
            shutil.copyfile(log, log.with_suffix(".1.log"))
            os.truncate(log, 0)


def _guard(log: Path, command: Sequence[str]) -> int:
    rotate(log)
    server = subprocess.Popen(command, stdin=subprocess.DEVNULL, start_new_session=True)
    over = threading.Event()

    def after(wait: Callable[[], object]) -> None:
        wait()
        over.set()

    for wait in (lambda: os.read(0, 1), server.wait):
        threading.Thread(target=after, args=(wait,), daemon=True).start()
    signal.signal(signal.SIGTERM, lambda *_: over.set())
    while not over.wait(600):
        rotate(log)
    server.terminate()
    with suppress(subprocess.TimeoutExpired):
        server.wait(GRACE_SECONDS)
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(server.pid, signal.SIGKILL) if hasattr(os, "killpg") else server.kill()
    return server.wait()


if __name__ == "__main__":
    sys.exit(_guard(Path(sys.argv[1]), sys.argv[2:]))
