"""Past forecasts, kept so that a routine morning fits each model once instead of replaying two months."""

from vispera.core.cache import PlainCache
from vispera.core.home import Home

# All that can change a forecast's numbers, beside the data, the settings and the libraries.
CODE_FOLDERS = ("prices", "evaluation", "market", "core")


class ForecastCache(PlainCache):
    def __init__(self, home: Home) -> None:
        super().__init__(home.cache / "price_forecasts.sqlite", CODE_FOLDERS)
