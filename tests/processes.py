"""Running `vispera` as a user does: in a process of its own, with no Prefect server given."""

import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress

import psutil

SECONDS_TO_STOP = 60


def environment(**extra):
    return {name: value for name, value in os.environ.items() if not name.startswith("PREFECT_")} | extra


@contextmanager
def started(*command, **extra):
    """`python -m COMMAND`, stopped at the end of the block if it still runs."""
    arguments = [sys.executable, "-m", *map(str, command)]
    with _interrupts_handled():
        process = subprocess.Popen(
            arguments, env=environment(**extra), stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
        )
    try:
        yield process
    finally:
        process.terminate()
        try:
            process.communicate(timeout=SECONDS_TO_STOP)
        finally:
            process.kill()


@contextmanager
def _interrupts_handled():
    """A shell's background job ignores SIGINT, and so do its children, unless it has set a handler."""
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)


def vispera(home, *arguments, **extra):
    return started("flows.cli", "--home", home.root, *arguments, **extra)


def eventually(condition, seconds=240):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.1)
    return result


def descendants(process):
    return psutil.Process(process.pid).children(recursive=True)


def alive(processes):
    living = []
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            if process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                living.append(process)
    return living
