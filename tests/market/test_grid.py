from datetime import date

import numpy as np
import pandas as pd

from tests.store.builders import DAY_ONE, rows
from vispera.market.grid import day_grid, hourly_means


def test_quarter_hours_average_into_their_hour():
    assert hourly_means(rows(minutes=15, value=np.arange(96))).tolist() == [4 * h + 1.5 for h in range(24)]


def test_intervals_weigh_by_their_length():
    mixed = rows(minutes=15).iloc[[0, 1, 2]].assign(minutes=[15, 15, 30], value=[0.0, 0.0, 8.0])
    assert hourly_means(mixed).tolist() == [4]


def test_the_long_days_repeated_hour_is_averaged():
    day = date(2024, 10, 27)
    assert day_grid(rows(day, value=np.arange(25)), day, day)[0].tolist() == [0, 1, 2.5, *range(4, 25)]


def test_the_short_days_missing_hour_lies_between_its_neighbours():
    day = date(2024, 3, 31)
    assert day_grid(rows(day, value=np.arange(23)), day, day)[0].tolist() == [0, 1, 1.5, *range(2, 23)]


def test_gaps_stay_empty_and_other_days_stay_out():
    stored = pd.concat([rows(value=1.0).drop(index=2), rows(date(2024, 3, 3), value=9.0)])
    grid = day_grid(stored, DAY_ONE, date(2024, 3, 2))
    assert np.flatnonzero(np.isnan(grid)).tolist() == [2, *range(24, 48)]
    assert np.nanmax(grid) == 1
