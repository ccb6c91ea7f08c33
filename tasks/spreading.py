"""Choosing where independent pieces of work run."""

from vispera.home import Home
from vispera.parallel import Mapper, on_all_cores


def mapper(home: Home) -> Mapper:
    return on_all_cores
