"""The `[run]` settings: schedules, notifications and where work runs."""

from contextlib import suppress
from datetime import date, datetime, time, timedelta

from cronsim import CronSim, CronSimError
from pydantic import Field, SecretStr, field_validator

from vispera.core.errors import BadFile, VisperaError
from vispera.core.home import Home
from vispera.core.settings import Table, load_settings, secret

SECRETS = ("ping_url", "webhook_url", "notify_urls", "password")


class Schedules(Table):
    """Cron lines on Europe/Madrid time. An empty one switches that schedule off."""

    morning: str = "30 10 * * *"
    afternoon: str = "15 14 * * *"
    weekly: str = "0 6 * * 1"
    position: str = "0 8 * * 1"
    monthly: str = "0 7 5 * *"
    closing: str = "0 6 15 * *"

    def check(self) -> None:
        for name, cron in self:
            try:
                if cron:
                    CronSim(cron, datetime.now())
            except CronSimError:
                raise VisperaError(
                    f"[run.schedules] {name} = '{cron}' is not a cron line such as '30 10 * * *'."
                ) from None

    def morning_on(self, day: date) -> time | None:
        """When the morning is first due on that day, if it is."""
        if not self.morning:
            return None
        just_before = datetime.combine(day, time()) - timedelta(seconds=1)
        due = next(CronSim(self.morning, just_before), None)
        return due.time() if due and due.date() == day else None


class RunSettings(Table):
    schedules: Schedules = Schedules()
    forecast_deadline: time = time(11, 30)
    poll_seconds: float = Field(default=180, gt=0)
    inbox_seconds: float = Field(default=120, gt=0)
    publisher_seconds: float = Field(default=480, gt=0)
    bid_message_seconds: float = Field(default=30, ge=0)
    alarm_time: time = time(11, 40)
    ping_url: SecretStr | None = None
    webhook_url: SecretStr | None = None
    notify_urls: tuple[SecretStr, ...] = ()
    password: SecretStr | None = None
    allowed_hosts: tuple[str, ...] = ()
    dask_address: str | None = None

    @field_validator("notify_urls", mode="before")
    @classmethod
    def _split_at_spaces(cls, written: object) -> object:
        """So that one line of `.env` holds one address or several."""
        return written.split() if isinstance(written, str) else written


def run_settings(home: Home) -> RunSettings:
    return load_settings(home, "run", RunSettings)


def fallback_settings(home: Home) -> RunSettings:
    """For what must work while vispera.toml does not read: then the defaults, with the secrets of `.env`."""
    with suppress(BadFile):
        return run_settings(home)
    with suppress(BadFile):
        secrets = {key: secret(home, f"VISPERA_RUN__{key.upper()}") for key in SECRETS}
        return RunSettings.model_validate({key: value for key, value in secrets.items() if value})
    return RunSettings()


def revealed(value: SecretStr | None) -> str:
    return value.get_secret_value() if value else ""
