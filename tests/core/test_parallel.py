import os
import threading
import time

import pytest

from vispera.core import parallel


@pytest.fixture(autouse=True)
def no_workers_yet(monkeypatch):
    monkeypatch.setattr(parallel, "_workers_are_up", threading.Event())
    monkeypatch.setattr(parallel, "cpu_count", lambda: 2)


def test_light_work_starts_no_worker():
    assert list(parallel.on_all_cores(lambda n: (n, os.getpid()), range(5))) == [
        (n, os.getpid()) for n in range(5)
    ]


def test_heavy_work_moves_to_the_workers_in_mid_piece_and_keeps_its_order(monkeypatch):
    monkeypatch.setattr(parallel, "WORKER_START_SECONDS", 0.2)

    def piece(number):
        while number == 0 and not parallel._workers_are_up.is_set():
            time.process_time()
        return number, os.getpid()

    numbers, processes = zip(*parallel.on_all_cores(piece, range(5)), strict=True)
    assert numbers == (0, 1, 2, 3, 4)
    assert [process == os.getpid() for process in processes] == [True, False, False, False, False]
