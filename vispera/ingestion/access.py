"""What a home may ask of a publisher, given its settings, its tokens and where its customers are."""

from dataclasses import dataclass, field

from vispera.core.errors import VisperaError
from vispera.core.home import Home
from vispera.core.notices import Notice
from vispera.core.settings import secret
from vispera.market.calendar import today
from vispera.market.provinces import PROVINCES
from vispera.retailer.snapshot import OwnFiles
from vispera.sources.download import Publisher
from vispera.sources.endpoint import Endpoint
from vispera.sources.weather.places import WeatherEndpoint


@dataclass(frozen=True)
class Access:
    """`obstacle` follows the publisher's name to say why nothing can be asked.

    Otherwise `series` are those that can be had, of a weather service for `provinces`.
    """

    obstacle: str | None = None
    token: str | None = field(default=None, repr=False)
    series: tuple[str, ...] = ()
    provinces: tuple[str, ...] = ()
    notices: tuple[Notice, ...] = ()

    @classmethod
    def of(
        cls, home: Home, publisher: Publisher, endpoint: Endpoint, files: OwnFiles | None = None
    ) -> "Access":
        """`files` are those of the run, if it reads the register itself too."""
        token = secret(home, *publisher.rules.token_variables)
        if obstacle := _obstacle(home, publisher, endpoint, token):
            return cls(obstacle)
        series, warnings = tuple(publisher.series), []
        if not token and _needs_token(publisher):
            series = publisher.keyless_series
            warnings.append(
                f"gives only its {', '.join(series)}; the rest {_how_to_set_token(home, publisher)}"
            )
        provinces: set[str] = set()
        if isinstance(endpoint, WeatherEndpoint):
            registered, faults = _registered_provinces(files or OwnFiles(home))
            provinces = {*endpoint.places, *registered}
            warnings += faults
            if not provinces:
                setting = f"places under [sources.{publisher.name}] in {home.settings_file}"
                return cls(
                    f"has no province to ask about: give each customer's in the register, or set {setting}"
                )
        notices = tuple(Notice.warning(publisher.title, f"{publisher.title} {text}.") for text in warnings)
        return cls(None, token, series, tuple(sorted(provinces)), notices)


def is_asked_by_default(home: Home, publisher: Publisher, endpoint: Endpoint) -> bool:
    """A weather service that has a key is left alone, and in silence, until it is given that or `places`."""
    if endpoint.enabled and isinstance(endpoint, WeatherEndpoint) and _needs_token(publisher):
        return bool(endpoint.places or secret(home, *publisher.rules.token_variables))
    return endpoint.enabled


def _needs_token(publisher: Publisher) -> bool:
    """For at least one of its series."""
    return bool(publisher.rules.token_variables) and set(publisher.series) != set(publisher.keyless_series)


def _obstacle(home: Home, publisher: Publisher, endpoint: Endpoint, token: str | None) -> str | None:
    if not endpoint.enabled:
        switch = f"set `enabled = true` under [sources.{publisher.name}] in {home.settings_file}"
        return f"is switched off: {switch}. {publisher.terms}".rstrip(". ")
    if home.simulated and endpoint.is_the_publishers_own:
        return "is not asked for the demo's simulated home: give real data another --home"
    if not token and _needs_token(publisher) and not publisher.keyless_series:
        return _how_to_set_token(home, publisher)
    if token and not (token.isascii() and token.isprintable()):
        variable = publisher.rules.token_variables[0]
        return f"cannot use the token, which has a line break or an odd character: correct {variable}"
    return None


def _how_to_set_token(home: Home, publisher: Publisher) -> str:
    variable, place = publisher.rules.token_variables[0], f"the environment or {home.root / '.env'}"
    return f"needs a token: set {variable} in {place}. {publisher.rules.token_advice}"


def _registered_provinces(files: OwnFiles) -> tuple[set[str], list[str]]:
    """Where today's and future customers are, and what to say if the register cannot tell."""
    try:
        contracts = files.register.contracts
    except VisperaError:  # the bid names the fault
        return set(), ["is not asked about the register's provinces, as the register cannot be read"]
    first_day = today()
    places = {contract.place for contract in contracts if contract.last_day >= first_day}
    return {code for code in PROVINCES if code in places}, []
