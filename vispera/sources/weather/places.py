"""Where each province's weather is taken, and what a download wants of a weather service."""

import math
from collections.abc import Mapping, Sequence
from datetime import date

from pydantic import field_validator

from vispera.market.provinces import PROVINCES, province_named
from vispera.sources.download import Wanted
from vispera.sources.endpoint import Endpoint

OBSERVATIONS, FORECASTS = "weather", "weather_forecast"
"""What a weather service has, as a publisher's series."""

SAME_PLACE_DEGREES = 0.2  # a model answers for the nearest point of its grid

# fmt: off
CAPITALS = {
    "01": (42.8, -2.7), "02": (39.0, -1.9), "03": (38.3, -0.5), "04": (36.8, -2.5), "05": (40.7, -4.7),
    "06": (38.9, -7.0), "07": (39.6, 2.7), "08": (41.4, 2.2), "09": (42.3, -3.7), "10": (39.5, -6.4),
    "11": (36.5, -6.3), "12": (40.0, 0.0), "13": (39.0, -3.9), "14": (37.9, -4.8), "15": (43.4, -8.4),
    "16": (40.1, -2.1), "17": (42.0, 2.8), "18": (37.2, -3.6), "19": (40.6, -3.2), "20": (43.3, -2.0),
    "21": (37.3, -6.9), "22": (42.1, -0.4), "23": (37.8, -3.8), "24": (42.6, -5.6), "25": (41.6, 0.6),
    "26": (42.5, -2.4), "27": (43.0, -7.6), "28": (40.4, -3.7), "29": (36.7, -4.4), "30": (38.0, -1.1),
    "31": (42.8, -1.6), "32": (42.3, -7.9), "33": (43.4, -5.8), "34": (42.0, -4.5), "35": (28.1, -15.4),
    "36": (42.4, -8.6), "37": (41.0, -5.7), "38": (28.5, -16.2), "39": (43.5, -3.8), "40": (40.9, -4.1),
    "41": (37.4, -6.0), "42": (41.8, -2.5), "43": (41.1, 1.2), "44": (40.3, -1.1), "45": (39.9, -4.0),
    "46": (39.5, -0.4), "47": (41.7, -4.7), "48": (43.3, -2.9), "49": (41.5, -5.7), "50": (41.6, -0.9),
    "51": (35.9, -5.3), "52": (35.3, -2.9),
}
# fmt: on
"""The latitude and longitude of each province's capital, to a tenth of a degree."""


def province_at(latitude: float, longitude: float) -> str | None:
    """The code of the province whose capital is there."""
    distances = {code: math.dist((latitude, longitude), capital) for code, capital in CAPITALS.items()}
    return next((code for code, degrees in distances.items() if degrees < SAME_PLACE_DEGREES), None)


def series_at(kind: str, province: str) -> str:
    """How a download names one province's `OBSERVATIONS` or `FORECASTS`, to its plan and to the user."""
    return f"{PROVINCES[province].name}'s {kind.replace('_', ' ')}"


def days_by_province(wanted: Wanted, kind: str) -> Mapping[str, Sequence[date]]:
    """The days of `OBSERVATIONS` or `FORECASTS` that are wanted, for each province that wants any."""
    return {code: days for code in PROVINCES if (days := wanted.get(series_at(kind, code)))}


class WeatherEndpoint(Endpoint):
    """`places` are provinces to download beside those of the register, kept as their codes."""

    places: tuple[str, ...] = ()

    @field_validator("places", mode="before")
    @classmethod
    def _province_codes(cls, written: object) -> list[str]:
        places = written if isinstance(written, list | tuple) else str(written).split(",")
        codes = []
        for place in map(str, places):
            if not (province := province_named(place)):
                raise ValueError(f"'{place}' is not a province: give its name, its code or a postcode")
            codes.append(province.code)
        return codes
