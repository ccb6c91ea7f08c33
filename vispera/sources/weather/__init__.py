"""Daily temperatures by place: the plain table, and what it shares with the weather services' readers."""

from vispera.sources.weather.table import READER

__all__ = ["READER"]
