"""The `[sources]` settings: where each publisher lives, and how patiently it is asked."""

from urllib.parse import urlsplit

from pydantic import Field, field_validator

from vispera.core.settings import Table


class Endpoint(Table):
    """One publisher's table, such as `[sources.omie]`."""

    url: str
    enabled: bool = True
    timeout_seconds: float = Field(
        default=10, gt=0, le=600
    )  # the longest silence, before or during an answer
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

    @property
    def is_the_publishers_own(self) -> bool:
        return urlsplit(self.url).hostname == urlsplit(type(self).model_fields["url"].default).hostname


class Omie(Endpoint):
    url: str = "https://www.omie.es"


class Esios(Endpoint):
    url: str = "https://api.esios.ree.es"
    timeout_seconds: float = Field(default=20, gt=0, le=600)
    pause_seconds: float = Field(default=0.5, ge=0, le=600)


class Redata(Endpoint):
    url: str = "https://apidatos.ree.es"


class Mibgas(Endpoint):
    url: str = "https://www.mibgas.es"


class Ine(Endpoint):
    url: str = "https://servicios.ine.es"


class Sendeco2(Endpoint):
    url: str = "https://www.sendeco2.com"
    enabled: bool = False  # its terms reportedly forbid commercial use


class SourceSettings(Table):
    history_days: int = Field(default=730, ge=1, le=15_000)
    omie: Omie = Omie()
    esios: Esios = Esios()
    redata: Redata = Redata()
    mibgas: Mibgas = Mibgas()
    ine: Ine = Ine()
    sendeco2: Sendeco2 = Sendeco2()
