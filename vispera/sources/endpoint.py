"""Where a publisher lives, and how patiently it is asked."""

from urllib.parse import urlsplit

from pydantic import Field, field_validator

from vispera.core.settings import Table


class Endpoint(Table):
    """One publisher's table, such as `[sources.omie]`. Each publisher's subclass gives its defaults."""

    url: str
    enabled: bool = True
    timeout_seconds: float = Field(default=10, gt=0, le=600)  # the longest silence, also within an answer
    retries: int = Field(default=2, ge=0, le=10)
    backoff_seconds: float = Field(default=1, ge=0, le=60)  # before the first retry; it doubles each time
    pause_seconds: float = Field(default=0.1, ge=0, le=600)  # from one request to the next

    @field_validator("url")
    @classmethod
    def _web_address(cls, url: str) -> str:
        parts = urlsplit(url.strip())
        if parts.scheme not in ("http", "https") or not parts.hostname or parts.port == 0:
            raise ValueError("write an address that starts with http:// or https://")
        return url.strip().rstrip("/")

    def address(self, path: str, *, has_token: bool) -> str:
        """Where a path is asked for. A publisher that has several hosts chooses among them here."""
        return self.url + path

    @property
    def is_the_publishers_own(self) -> bool:
        default_url = type(self).model_fields["url"].default
        return urlsplit(self.url).hostname == urlsplit(default_url).hostname
