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


ROUND_RATES = """
[consumption.losses.2020-01-01]
"3.0TD" = [25, 25, 25, 25, 25, 25]
[costs]
imbalance = 3
[costs.rates.2025-04-01]
fees = 2
fund = 4
tolls."3.0TD" = [30, 30, 30, 30, 30, 30]
capacity."3.0TD" = [1, 1, 1, 1, 1, 1]
"""


def round_costs(home, days="2025-04/2025-12"):
    """On 3.0TD a MWh costs 100 at busbars, 129 with losses and the fund, and 159 with tolls, before tax."""
    write_settings(home, ROUND_RATES)
    store_flat(home, days, price_es=84, ancillary_price=10, loss_factor=1)


def subjects(result, severity):
    return {notice.subject for notice in result.notices if notice.severity == severity}
