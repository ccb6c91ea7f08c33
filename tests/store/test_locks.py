"""The locks, against another process that writes."""

import subprocess
import sys
import threading
import time
from contextlib import contextmanager
from datetime import date

import pandas as pd
import pytest

from vispera.core import files
from vispera.core.errors import VisperaError
from vispera.core.files import lock_patience
from vispera.prices.record.issued import IssuedForecasts
from vispera.store.layout import writing

IMPORT = """
import sys, time
from vispera.core.home import Home
from vispera.store.layout import writing
while True:
    with writing(Home.at(sys.argv[1])):
        print(flush=True)
        time.sleep(float(sys.argv[2]))
"""


@contextmanager
def endless_import(home, batch_seconds):
    command = [sys.executable, "-c", IMPORT, home.root, str(batch_seconds)]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        try:
            assert process.stdout.readline()
            yield
        finally:
            process.kill()


def test_a_writer_says_that_it_waits_and_gives_up_while_a_forecast_is_issued(home, caplog, monkeypatch):
    monkeypatch.setattr(files, "SILENT_WAIT_SECONDS", 0.01)
    table = pd.DataFrame({"model": ["naive"], "forecast": [50.0]})
    with endless_import(home, batch_seconds=600), lock_patience(1):
        with pytest.raises(VisperaError, match=r"such as an import, kept .* locked for 1 s"), writing(home):
            pass
        assert IssuedForecasts(home).add(date(2025, 1, 1), table).revision == 1
    assert "Waiting up to" in caplog.text


def test_a_writer_gets_in_between_two_batches_of_an_import(home):
    with endless_import(home, batch_seconds=0.2), lock_patience(20):
        for _ in range(3):
            with writing(home), writing(home):
                pass


def test_a_commands_own_threads_wait_for_each_other_without_giving_up(home):
    order = []

    def write_later():
        with lock_patience(0), writing(home):
            order.append("second")

    with writing(home):
        (thread := threading.Thread(target=write_later)).start()
        time.sleep(0.1)
        order.append("first")
    thread.join()
    assert order == ["first", "second"]
