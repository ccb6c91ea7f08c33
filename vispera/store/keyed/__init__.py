"""The stored tables that are not values over intervals, by the name that `import` and `export` give them."""

from vispera.store.keyed.base import KeyedStore
from vispera.store.keyed.forwards import ForwardStore
from vispera.store.keyed.weather import WeatherStore

KEYED_STORES: dict[str, type[KeyedStore]] = {store.name: store for store in (ForwardStore, WeatherStore)}
