"""Homes with flat prices, in which a cost can be worked by hand, and one with the real ones."""

import pandas as pd

from vispera.market.calendar import periods
from vispera.market.catalogue.readings import Reading, intervals
from vispera.market.periods import Period
from vispera.store.series import SeriesStore


def store_flat(home, days, minutes=60, **values):
    days = Period.parse(days)
    starts = periods(days.first, days.last, minutes)
    SeriesStore(home).write(
        [
            Reading(name, intervals(starts, minutes, pd.Series(value, starts, float)))
            for name, value in values.items()
        ]
    )


def write_settings(home, text):
    home.root.mkdir(exist_ok=True)
    home.settings_file.write_text(text)


def real_table(real_data, name):
    return pd.read_csv(real_data / f"{name}.csv.gz", index_col="timestamp", parse_dates=True)


def store_real_costs(home, real_data):
    """Prices, ancillary services, K and REE's profiles, by the hour, from 2022 to June 2025."""
    tables = [
        real_table(real_data, "history/prices")[["price_es"]],
        real_table(real_data, "costs/ancillary_price"),
        real_table(real_data, "costs/loss_factor"),
        real_table(real_data, "customers/ree_initial_profiles")[["p_2_0td", "p_3_0td"]],
        real_table(real_data, "customers/ree_final_profiles")[["p_3_0td"]].add_suffix("_final"),
    ]
    series = [table[name]["2022":"2025-06-30 21:00"].dropna() for table in tables for name in table]
    SeriesStore(home).write([Reading(each.name, intervals(each.index, 60, each)) for each in series])
    return home
