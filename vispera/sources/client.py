"""Asking one publisher over HTTP: politely, for a bounded time, and saying why when it fails."""

import logging
import time
from collections.abc import Mapping
from typing import NamedTuple
from urllib.parse import urljoin, urlsplit

import requests
import urllib3

from vispera import __version__
from vispera.sources.download import TRY_LATER, DownloadFailed, LockedOut, NotFound, ServerRules, Unavailable
from vispera.sources.endpoint import Endpoint
from vispera.sources.time_limit import TimeLimit

MAX_ANSWER_BYTES = 50_000_000
MAX_REDIRECTS = 5
CONNECT_SECONDS = 5
SLOWEST_BYTES_A_SECOND = 20_000  # a body that arrives more slowly than this has stalled
LONGEST_RETRY_AFTER_SECONDS = 15
LOCKED_OUT_SECONDS = 600  # a longer Retry-After is a block
LONGEST_BACKOFF_SECONDS = 60
FIREWALL_BACKOFF_FACTOR = 3
PAUSE_FACTOR_AFTER_BURST = 8
MAX_TIMEOUTS_IN_A_ROW = 3
MAX_TIMEOUTS = 10
CHUNK_BYTES = 1 << 16
KEYLESS_PAUSE_SECONDS = 0.1

logging.getLogger("urllib3").setLevel(logging.ERROR)  # it logs addresses, and a token may be in one


class Answer(NamedTuple):
    status: int
    headers: Mapping[str, str]
    body: bytes


class _Retryable(DownloadFailed):
    """A failure that a retry may cure. `final` is what it becomes when none does.

    `retries` and `wait` (seconds), if given, replace the endpoint's own.
    """

    def __init__(
        self,
        message: str,
        *,
        retries: int | None = None,
        wait: float | None = None,
        final: type[Exception] = DownloadFailed,
    ) -> None:
        super().__init__(message)
        self.retries, self.wait, self.final = retries, wait, final


class _Session(requests.Session):
    def get_redirect_target(self, resp: requests.Response) -> None:
        """`Client` follows redirects itself: requests would pass the token on, and read any size of body."""


class Client:
    """Sends one run's requests to a publisher. Messages never quote the token, an address or a body.

    Past its `limit`, the publisher counts as unavailable, however well it answers.
    """

    def __init__(
        self, endpoint: Endpoint, rules: ServerRules, token: str | None = None, limit: TimeLimit | None = None
    ) -> None:
        self.endpoint, self.rules, self._token = endpoint, rules, token
        self.requests_sent = 0
        self.last_answer: Answer | None = None
        self._limit = limit or TimeLimit()
        self._session = _Session()
        self._session.headers["Accept"] = rules.accept
        self._session.headers["User-Agent"] = f"vispera/{__version__}"
        self._next_request_at = 0.0
        self._retries_used_up = False
        self._timeouts = self._timeouts_in_a_row = 0

    def close(self) -> None:
        self._session.close()

    def get(self, path: str, query: Mapping[str, str] | None = None, patience: float = 1) -> bytes:
        """The body of a 200. After a request has used up its retries, later ones get none until one works."""
        attempt = 0
        while True:
            try:
                return self._attempt(path, query or {}, self.endpoint.timeout_seconds * patience)
            except _Retryable as failure:
                retries = self.endpoint.retries if failure.retries is None else failure.retries
                if attempt >= retries or self._retries_used_up:
                    self._retries_used_up = True
                    raise failure.final(str(failure)) from None
                backoff = min(self.endpoint.backoff_seconds * 2**attempt, LONGEST_BACKOFF_SECONDS)
                self._limit.sleep(backoff if failure.wait is None else failure.wait)
                attempt += 1

    def _attempt(self, path: str, query: Mapping[str, str], timeout: float) -> bytes:
        is_keyless = path.startswith(self.rules.keyless_paths)
        token = None if is_keyless else self._token
        url = self.endpoint.address(path, has_token=bool(token))
        self._pause(is_keyless=is_keyless)
        self.last_answer = None
        try:
            answer = self._limit.run(lambda: self._get_following_redirects(url, query, token, timeout))
        except (requests.Timeout, urllib3.exceptions.TimeoutError):
            raise self._timed_out() from None
        except requests.exceptions.SSLError:
            raise Unavailable(
                "could not be reached securely; if a company proxy signs your traffic, "
                "point REQUESTS_CA_BUNDLE at its certificate"
            ) from None
        except requests.ConnectionError:
            raise _Retryable(f"could not be reached; check the network and `url`, then {TRY_LATER}") from None
        except (requests.RequestException, urllib3.exceptions.HTTPError, ValueError):
            raise _Retryable(f"sent an answer that was cut short or garbled; {TRY_LATER}") from None
        self._timeouts_in_a_row = 0
        self.last_answer = answer
        if self.rules.true_status:
            answer = answer._replace(status=self.rules.true_status(answer.status, answer.body))
        if answer.status not in (200, 404, 410) or answer.status in self.rules.passing_statuses:
            raise self._refusal(answer, sent_token=bool(token))
        self._retries_used_up = False
        if answer.status != 200:
            raise NotFound
        return answer.body

    def _pause(self, *, is_keyless: bool) -> None:
        self._limit.sleep(max(0.0, self._next_request_at - time.monotonic()))
        self.requests_sent += 1
        pause = self.endpoint.pause_seconds
        if is_keyless:
            pause = min(pause, KEYLESS_PAUSE_SECONDS)
        elif self.rules.burst_requests is not None and self.requests_sent >= self.rules.burst_requests:
            pause *= PAUSE_FACTOR_AFTER_BURST
        self._next_request_at = time.monotonic() + pause

    def _get_following_redirects(
        self, url: str, query: Mapping[str, str], token: str | None, timeout: float
    ) -> Answer:
        headers = {}
        if token and self.rules.token_parameter:
            query = {**query, self.rules.token_parameter: token}
        elif token:
            headers[self.rules.token_header] = token
        timeouts = (min(CONNECT_SECONDS, timeout), timeout)
        for _ in range(MAX_REDIRECTS + 1):
            reply = self._session.get(url, params=query, headers=headers, timeout=timeouts, stream=True)
            with reply:
                if not reply.is_redirect:
                    return Answer(reply.status_code, reply.headers, self._read(reply, timeout))
            target = urljoin(reply.url, reply.headers["Location"])
            if urlsplit(target)[:2] != urlsplit(reply.url)[:2]:  # another scheme, host or port
                headers = {}
            url, query = target, {}
        raise DownloadFailed(f"redirected more than {MAX_REDIRECTS} times; check `url`")

    def _read(self, response: requests.Response, timeout: float) -> bytes:
        body = bytearray()
        deadline = time.monotonic() + timeout
        while chunk := response.raw.read1(CHUNK_BYTES, decode_content=True):
            body += chunk
            self._limit.require()
            if len(body) > MAX_ANSWER_BYTES:
                raise DownloadFailed(
                    f"sent more than the limit of {MAX_ANSWER_BYTES / 1e6:g} MB; check `url`"
                )
            if time.monotonic() > deadline + len(body) / SLOWEST_BYTES_A_SECOND:
                raise requests.Timeout
        return bytes(body)

    def _timed_out(self) -> DownloadFailed:
        self._timeouts += 1
        self._timeouts_in_a_row += 1
        message = f"did not answer in time; {TRY_LATER}, or raise `timeout_seconds`"
        if self._timeouts_in_a_row >= MAX_TIMEOUTS_IN_A_ROW or self._timeouts >= MAX_TIMEOUTS:
            return Unavailable(message)
        return _Retryable(message, retries=min(self.endpoint.retries, 1))

    def _refusal(self, answer: Answer, *, sent_token: bool) -> DownloadFailed:
        status = answer.status
        if status in (401, 403):
            return self._forbidden(answer, sent_token=sent_token)
        if status == 429:
            return self._rate_limited(answer.headers.get("Retry-After", ""))
        if status >= 500 or status == 408:
            return _Retryable(f"answered {status}, a fault of its server; {TRY_LATER}")
        advice = "ask for other dates with --from and --to, or check `url`"
        if status in self.rules.passing_statuses:
            final = NotFound if status == 404 else DownloadFailed
            return _Retryable(f"rejected the request ({status}); {TRY_LATER}, {advice}", final=final)
        return DownloadFailed(f"rejected the request ({status}), and repeating it will not help; {advice}")

    def _forbidden(self, answer: Answer, *, sent_token: bool) -> DownloadFailed:
        status = answer.status
        from_the_api = status == 401 or answer.body.lstrip().startswith(b"{")  # a firewall answers in HTML
        if sent_token and from_the_api:
            variable = self.rules.token_variables[0]
            return LockedOut(f"rejected the token ({status}); correct {variable}. {self.rules.token_advice}")
        return _Retryable(
            f"refused this address at its firewall ({status}); wait an hour, and raise `pause_seconds`",
            retries=self.rules.firewall_retries if self.endpoint.retries else 0,
            wait=FIREWALL_BACKOFF_FACTOR * self.endpoint.backoff_seconds,
            final=LockedOut,
        )

    def _rate_limited(self, retry_after: str) -> DownloadFailed:
        asked = float(retry_after) if retry_after.isdecimal() else None
        advice = f"wait {asked:.0f} seconds" if asked else "wait a few minutes"
        message = f"is limiting the rate of requests (429); {advice}, and raise `pause_seconds`"
        usual = self.rules.throttle_seconds
        if asked and asked > (usual or LONGEST_RETRY_AFTER_SECONDS):
            return LockedOut(message) if asked > LOCKED_OUT_SECONDS else Unavailable(message)
        if asked is None and usual:
            return _Retryable(message, wait=usual * min(self.endpoint.backoff_seconds, 1), final=Unavailable)
        return _Retryable(message, wait=asked, final=Unavailable)
