"""The tables that the user keeps in the home, which no output may replace."""

from pathlib import Path

from vispera.core.home import Home
from vispera.portfolio import contracts, register

ADJUSTMENT_FILE_NAMES = ("adjustments.csv", "adjustments.xlsx")


def own_files(home: Home) -> list[Path]:
    names = (*contracts.FILE_NAMES, *register.FILE_NAMES, *ADJUSTMENT_FILE_NAMES)
    return [path for path in home.root.glob("*") if path.name.lower() in names]
