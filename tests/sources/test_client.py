import math
import socket
import threading
from contextlib import closing
from datetime import date

import pytest

from tests.ingestion.runs import failures, run
from tests.publishers import TOKEN, Publishers
from vispera.sources import client
from vispera.sources.client import Client
from vispera.sources.download import DownloadFailed, ServerRules, Unavailable
from vispera.sources.endpoint import Endpoint
from vispera.sources.publishers.ree import esios, redata
from vispera.sources.time_limit import TimeLimit

JANUARY = date(2025, 1, 1), date(2025, 1, 31)


@pytest.fixture
def waits(monkeypatch):
    """The client's sleeps, which take no time."""
    slept = []

    def sleep(limit, seconds):
        limit.require(seconds)
        if seconds:
            slept.append(seconds)

    monkeypatch.setattr(TimeLimit, "sleep", sleep)
    return slept


def get(server, rules=None, token=None, times=1, seconds=math.inf, **settings):
    server.files["file"] = b"content"
    endpoint = Endpoint(url=server.url, **{"pause_seconds": 0} | settings)
    with closing(Client(endpoint, rules or ServerRules(), token, TimeLimit(seconds))) as asker:
        return [asker.get("/file") for _ in range(times)][-1]


@pytest.mark.parametrize("fault", ["500", "429", "cut", "hang up"])
def test_a_passing_fault_is_retried_with_doubling_waits(publishers, waits, fault):
    publishers.fail("", fault, times=3)
    assert get(publishers, retries=3) == b"content"
    assert waits == [1, 2, 4]


@pytest.mark.parametrize(("setting", "faults"), [("pause_seconds", 0), ("backoff_seconds", 1)])
def test_no_wait_runs_past_the_time_allowed(publishers, waits, setting, faults):
    publishers.fail("", "500", times=faults)
    with pytest.raises(Unavailable, match="took longer"):
        get(publishers, times=2, seconds=30, **{setting: 60})
    assert (publishers.asked(), waits) == (1, [])


def test_a_silent_server_is_left_at_the_time_limit_whatever_the_time_out(publishers):
    publishers.fail("", "silence")
    with pytest.raises(Unavailable, match="took longer"):
        get(publishers, seconds=0.2, timeout_seconds=600)


def test_another_thread_can_stop_a_request_in_flight(publishers):
    publishers.fail("", "silence")
    stop = threading.Event()
    threading.Timer(0.1, stop.set).start()
    endpoint = Endpoint(url=publishers.url, timeout_seconds=600)
    with pytest.raises(Unavailable, match="interrupted"):
        Client(endpoint, ServerRules(), limit=TimeLimit(stop=stop)).get("/file")


def test_a_throttle_of_a_known_length_is_waited_out(publishers, waits):
    publishers.fail("", "429", times=1)
    assert (get(publishers, ServerRules(throttle_seconds=60)), waits) == (b"content", [60])


def test_retries_are_bounded(publishers, waits):
    publishers.fail("", "500")
    with pytest.raises(DownloadFailed, match="answered 500"):
        get(publishers)
    assert publishers.asked() == 3


def test_a_short_retry_after_is_obeyed_and_a_long_one_ends_the_run(publishers, waits):
    publishers.fail("", "429", times=1, headers={"Retry-After": "7"})
    assert (get(publishers), waits) == (b"content", [7])
    publishers.fail("", "429", headers={"Retry-After": "3600"})
    with pytest.raises(Unavailable, match="wait 3600 seconds"):
        get(publishers)
    assert waits == [7]


def test_requests_keep_their_pace_and_slow_down_after_a_burst(publishers, waits):
    get(publishers, ServerRules(burst_requests=3), times=5, pause_seconds=100)
    assert waits == pytest.approx([100, 100, 800, 800], abs=20)


def test_a_firewall_that_refuses_at_random_is_asked_again(publishers, waits):
    publishers.fail("", "firewall", times=10)
    assert get(publishers, redata.PUBLISHER.rules) == b"content"
    assert waits == [3] * 10


def test_an_answer_over_the_size_limit_is_dropped(publishers, monkeypatch):
    monkeypatch.setattr(client, "MAX_ANSWER_BYTES", 6)
    with pytest.raises(DownloadFailed, match="more than the limit"):
        get(publishers)


def test_a_closed_port_is_told_from_silence():
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        endpoint = Endpoint(url=f"http://127.0.0.1:{reserved.getsockname()[1]}", retries=0)
        with pytest.raises(DownloadFailed, match="could not be reached"):
            Client(endpoint, ServerRules()).get("/file")


def test_the_token_follows_a_redirect_on_the_same_server_and_no_further(publishers):
    with Publishers() as elsewhere:
        elsewhere.files["file"] = b"moved"
        publishers.fail("", "redirect", times=1)
        publishers.fail("", "redirect", to=elsewhere.url)
        assert get(publishers, esios.PUBLISHER.rules, TOKEN) == b"moved"
    assert [request.token for request in publishers.seen + elsewhere.seen] == [TOKEN, TOKEN, None]


def test_a_loop_of_redirects_ends(publishers):
    publishers.fail("", "redirect")
    with pytest.raises(DownloadFailed, match="redirected more than 5 times"):
        get(publishers)


@pytest.mark.parametrize(
    ("fault", "requests", "advice"),
    [
        ("bad token", 1, "rejected the token (403); correct ESIOS_TOKEN"),
        ("firewall", 1, "firewall (403); wait an hour, and raise the setting sources.esios.pause_seconds"),
        ("429", 3, "limiting the rate of requests (429); wait a few minutes"),
        ("400", 2, "rejected the request (400), and repeating it will not help"),
        ("empty", 2, "answered 200 with an empty body; run the command again later"),
        ("html", 2, "answered 200 with a web page"),
    ],
)
def test_each_refusal_has_its_own_advice(publishers, home, fault, requests, advice):
    publishers.fail("", fault)
    [failure] = failures(run(home, "esios", *JANUARY, ["demand", "final_price"]))
    assert advice in failure
    assert TOKEN not in failure
    assert publishers.asked() == requests
