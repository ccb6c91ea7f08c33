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
SILENCES_IN_A_ROW, SILENCES_IN_ALL = 3, 10


class _Passing(DownloadFailed):
    """A failure that a retry may cure. `final` is what it becomes when none does."""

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
    """One run's conversation with a publisher. Messages never quote the token, an address or a body.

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
        self._next_request_at, self._stop_at = 0.0, time.monotonic() + seconds
        self._failing = False
        self._silences = self._silences_in_a_row = 0

    def close(self) -> None:
        self._session.close()

    def get(self, path: str, query: Mapping[str, str] | None = None) -> bytes:
        """The body of a 200. After a request has used up its retries, later ones get none until one works."""
        attempt = 0
        while True:
            try:
                return self._attempt(self.endpoint.url + path, query)
            except _Passing as failure:
                retries = self.endpoint.retries if failure.retries is None else failure.retries
                if attempt >= retries or self._failing:
                    self._failing = True
                    raise failure.final(str(failure)) from None
                backoff = min(self.endpoint.backoff_seconds * 2**attempt, 60)
                self._wait(backoff if failure.wait is None else failure.wait)
                attempt += 1

    def _attempt(self, url: str, query: Mapping[str, str] | None) -> bytes:
        self._keep_the_pace()
        try:
            response, body = self._follow(url, query)
        except (requests.Timeout, urllib3.exceptions.TimeoutError):
            raise self._silence() from None
        except requests.exceptions.SSLError:
            raise Unavailable(
                "could not be reached securely; if a company proxy signs your traffic, "
                "point REQUESTS_CA_BUNDLE at its certificate"
            ) from None
        except requests.ConnectionError:
            raise _Passing(f"could not be reached; check the network and `url`, then {TRY_LATER}") from None
        except (requests.RequestException, urllib3.exceptions.HTTPError, ValueError):
            raise _Passing(f"sent an answer that was cut short or garbled; {TRY_LATER}") from None
        self._silences_in_a_row = 0
        if response.status_code not in (200, 404, 410):
            raise self._refusal(response, body)
        self._failing = False
        if response.status_code != 200:
            raise NotFound
        return body

    def _wait(self, seconds: float) -> None:
        self._require_time(seconds)
        time.sleep(seconds)

    def _require_time(self, seconds: float = 0) -> None:
        if time.monotonic() + seconds > self._stop_at:
            raise Unavailable("took longer than this run can wait; run `vispera ingest`, which has no limit")

    def _keep_the_pace(self) -> None:
        self._wait(max(0.0, self._next_request_at - time.monotonic()))
        self.requests_sent += 1
        slowed = self.rules.burst_requests is not None and self.requests_sent >= self.rules.burst_requests
        self._next_request_at = time.monotonic() + self.endpoint.pause_seconds * (8 if slowed else 1)

    def _follow(self, url: str, query: Mapping[str, str] | None) -> tuple[requests.Response, bytes]:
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
        while chunk := response.raw.read1(1 << 16, decode_content=True):
            body += chunk
            self._require_time()
            if len(body) > MAX_ANSWER_BYTES:
                raise DownloadFailed(
                    f"sent more than the limit of {MAX_ANSWER_BYTES / 1e6:g} MB; check `url`"
                )
            if time.monotonic() > deadline + len(body) / SLOWEST_BYTES_A_SECOND:
                raise requests.Timeout
        return bytes(body)

    def _silence(self) -> DownloadFailed:
        self._silences += 1
        self._silences_in_a_row += 1
        message = f"did not answer in time; {TRY_LATER}, or raise `timeout_seconds`"
        if self._silences_in_a_row >= SILENCES_IN_A_ROW or self._silences >= SILENCES_IN_ALL:
            return Unavailable(message)
        return _Passing(message, retries=min(self.endpoint.retries, 1))

    def _refusal(self, response: requests.Response, body: bytes) -> DownloadFailed:
        status = response.status_code
        if status in (401, 403):
            return self._forbidden(status, body)
        if status == 429:
            return _too_many(response.headers.get("Retry-After", ""))
        if status >= 500 or status == 408:
            return _Passing(f"answered {status}, a fault of its server; {TRY_LATER}")
        return DownloadFailed(
            f"rejected the request ({status}), and repeating it will not help; "
            "ask for other dates with --from and --to, or check `url`"
        )

    def _forbidden(self, status: int, body: bytes) -> DownloadFailed:
        if self._token and (status == 401 or body.lstrip().startswith(b"{")):  # the firewall speaks HTML
            variable = self.rules.token_variables[0]
            return Unavailable(
                f"rejected the token ({status}); correct {variable}. {self.rules.token_advice}"
            )
        return _Passing(
            f"refused this address at its firewall ({status}); wait an hour, and raise `pause_seconds`",
            retries=self.rules.firewall_retries if self.endpoint.retries else 0,
            wait=3 * self.endpoint.backoff_seconds,
            final=Unavailable,
        )


def _too_many(retry_after: str) -> DownloadFailed:
    wait = float(retry_after) if retry_after.isdecimal() else None
    cure = f"wait {wait:.0f} seconds" if wait else "wait a few minutes"
    message = f"is limiting the rate of requests (429); {cure}, and raise `pause_seconds`"
    if wait and wait > LONGEST_RETRY_AFTER_SECONDS:
        return Unavailable(message)
    return _Passing(message, wait=wait, final=Unavailable)
