"""Asking one publisher over HTTP: politely, for a bounded time, and saying why when it fails."""

import math
import time
from collections.abc import Mapping
from urllib.parse import urljoin, urlsplit

import requests
import urllib3

from vispera import __version__
from vispera.sources.download import TRY_LATER, DownloadFailed, NotFound, ServerRules, Unavailable
from vispera.sources.endpoint import Endpoint

MAX_ANSWER_BYTES = 50_000_000
MAX_REDIRECTS = 5
CONNECT_SECONDS = 5
SLOWEST_BYTES_A_SECOND = 20_000  # a body that arrives more slowly than this has stalled
LONGEST_RETRY_AFTER_SECONDS = 15
LONGEST_BACKOFF_SECONDS = 60
FIREWALL_BACKOFF_FACTOR = 3
PAUSE_FACTOR_AFTER_BURST = 8
MAX_TIMEOUTS_IN_A_ROW = 3
MAX_TIMEOUTS = 10
CHUNK_BYTES = 1 << 16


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
        final: type[DownloadFailed] = DownloadFailed,
    ) -> None:
        super().__init__(message)
        self.retries, self.wait, self.final = retries, wait, final


class _Session(requests.Session):
    def get_redirect_target(self, resp: requests.Response) -> None:
        """`Client` follows redirects itself: requests would pass the token on, and read any size of body."""


class Client:
    """Sends one run's requests to a publisher. Messages never quote the token, an address or a body.

    Once it has lasted `seconds`, the publisher counts as unavailable, however well it answers.
    """

    def __init__(
        self, endpoint: Endpoint, rules: ServerRules, token: str | None = None, seconds: float = math.inf
    ) -> None:
        self.endpoint, self.rules, self._token = endpoint, rules, token
        self.requests_sent = 0
        self._session = _Session()
        self._session.headers["Accept"] = rules.accept
        self._session.headers["User-Agent"] = f"Mozilla/5.0 (compatible; vispera/{__version__})"
        self._next_request_at = 0.0
        self._stop_at = time.monotonic() + seconds
        self._retries_used_up = False
        self._timeouts = self._timeouts_in_a_row = 0

    def close(self) -> None:
        self._session.close()

    def get(self, path: str, query: Mapping[str, str] | None = None) -> bytes:
        """The body of a 200. After a request has used up its retries, later ones get none until one works."""
        attempt = 0
        while True:
            try:
                return self._attempt(self.endpoint.url + path, query)
            except _Retryable as failure:
                retries = self.endpoint.retries if failure.retries is None else failure.retries
                if attempt >= retries or self._retries_used_up:
                    self._retries_used_up = True
                    raise failure.final(str(failure)) from None
                backoff = min(self.endpoint.backoff_seconds * 2**attempt, LONGEST_BACKOFF_SECONDS)
                self._wait(backoff if failure.wait is None else failure.wait)
                attempt += 1

    def _attempt(self, url: str, query: Mapping[str, str] | None) -> bytes:
        self._pause()
        try:
            response, body = self._get_following_redirects(url, query)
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
        if response.status_code not in (200, 404, 410):
            raise self._refusal(response, body)
        self._retries_used_up = False
        if response.status_code != 200:
            raise NotFound
        return body

    def _wait(self, seconds: float) -> None:
        self._require_time(seconds)
        time.sleep(seconds)

    def _require_time(self, seconds: float = 0) -> None:
        if time.monotonic() + seconds > self._stop_at:
            raise Unavailable("took longer than this run can wait; run `vispera ingest`, which has no limit")

    def _pause(self) -> None:
        self._wait(max(0.0, self._next_request_at - time.monotonic()))
        self.requests_sent += 1
        after_burst = (
            self.rules.burst_requests is not None and self.requests_sent >= self.rules.burst_requests
        )
        pause = self.endpoint.pause_seconds * (PAUSE_FACTOR_AFTER_BURST if after_burst else 1)
        self._next_request_at = time.monotonic() + pause

    def _get_following_redirects(
        self, url: str, query: Mapping[str, str] | None
    ) -> tuple[requests.Response, bytes]:
        headers = {"x-api-key": self._token} if self._token else {}
        timeout = (min(CONNECT_SECONDS, self.endpoint.timeout_seconds), self.endpoint.timeout_seconds)
        for _ in range(MAX_REDIRECTS + 1):
            with self._session.get(url, params=query, headers=headers, timeout=timeout, stream=True) as reply:
                if not reply.is_redirect:
                    return reply, self._read(reply)
            target = urljoin(reply.url, reply.headers["Location"])
            if urlsplit(target)[:2] != urlsplit(reply.url)[:2]:  # another scheme, host or port
                headers = {}
            url, query = target, None
        raise DownloadFailed(f"redirected more than {MAX_REDIRECTS} times; check `url`")

    def _read(self, response: requests.Response) -> bytes:
        body = bytearray()
        deadline = time.monotonic() + self.endpoint.timeout_seconds
        while chunk := response.raw.read1(CHUNK_BYTES, decode_content=True):
            body += chunk
            self._require_time()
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

    def _refusal(self, response: requests.Response, body: bytes) -> DownloadFailed:
        status = response.status_code
        if status in (401, 403):
            return self._forbidden(status, body)
        if status == 429:
            return _rate_limited(response.headers.get("Retry-After", ""))
        if status >= 500 or status == 408:
            return _Retryable(f"answered {status}, a fault of its server; {TRY_LATER}")
        return DownloadFailed(
            f"rejected the request ({status}), and repeating it will not help; "
            "ask for other dates with --from and --to, or check `url`"
        )

    def _forbidden(self, status: int, body: bytes) -> DownloadFailed:
        from_the_api = status == 401 or body.lstrip().startswith(b"{")  # a firewall answers in HTML
        if self._token and from_the_api:
            variable = self.rules.token_variables[0]
            return Unavailable(
                f"rejected the token ({status}); correct {variable}. {self.rules.token_advice}"
            )
        return _Retryable(
            f"refused this address at its firewall ({status}); wait an hour, and raise `pause_seconds`",
            retries=self.rules.firewall_retries if self.endpoint.retries else 0,
            wait=FIREWALL_BACKOFF_FACTOR * self.endpoint.backoff_seconds,
            final=Unavailable,
        )


def _rate_limited(retry_after: str) -> DownloadFailed:
    wait = float(retry_after) if retry_after.isdecimal() else None
    advice = f"wait {wait:.0f} seconds" if wait else "wait a few minutes"
    message = f"is limiting the rate of requests (429); {advice}, and raise `pause_seconds`"
    if wait and wait > LONGEST_RETRY_AFTER_SECONDS:
        return Unavailable(message)
    return _Retryable(message, wait=wait, final=Unavailable)
