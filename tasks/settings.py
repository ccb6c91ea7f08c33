"""The `[run]` settings: schedules, notifications and where work runs."""

from datetime import time

from pydantic import Field, SecretStr, field_validator

from vispera.core.home import Home
from vispera.core.settings import Table, load_settings


class Schedules(Table):
    """Cron lines on Europe/Madrid time. An empty one switches that schedule off."""

    morning: str = "30 10 * * *"
    afternoon: str = "15 14 * * *"
    weekly: str = "0 6 * * 1"
    position: str = "0 8 * * 1"
    monthly: str = "0 7 5 * *"


class RunSettings(Table):
    schedules: Schedules = Schedules()
    forecast_deadline: time = time(11, 30)
    poll_seconds: float = Field(default=180, gt=0)
    inbox_seconds: float = Field(default=120, gt=0)
    publisher_seconds: float = Field(default=480, gt=0)
    webhook_url: SecretStr | None = None
    notify_urls: tuple[SecretStr, ...] = ()
    dask_address: str | None = None
    password: SecretStr | None = None

    @field_validator("notify_urls", mode="before")
    @classmethod
    def _split_at_spaces(cls, written: object) -> object:
        """So that one line of `.env` holds one address or several."""
        return written.split() if isinstance(written, str) else written


def run_settings(home: Home) -> RunSettings:
    return load_settings(home, "run", RunSettings)
