"""A year of solar and of peak, as the position valued them each December, against what they then earned.

The home holds every price and quote. The position sees only those that were public at noon on its day.
"""

from datetime import date

import numpy as np
import pandas as pd
from measuring import real_data, scratch_home

from vispera.book.valuation import Valuation
from vispera.ingestion.importing import import_paths
from vispera.market.grid import hourly_means
from vispera.market.horizon import Horizon
from vispera.market.periods import Period
from vispera.market.profiles import calendar_profile
from vispera.retailer.snapshot import Snapshot

DAYS = [date(year, 12, 15) for year in range(2021, 2025)]
PROFILES = ("solar", "peak")


def year_ahead(hindsight: Snapshot, day: date) -> list[dict[str, object]]:
    """In EUR/MWh. The last two errors are with each month's true mean in place of its quote."""
    year, known = Horizon(Period.of_months(day.year + 1, 1, months=12)), hindsight.at_noon(day)
    valuation = Valuation.take(known, year, year.period, day)
    spot = hourly_means(hindsight.view.read("price_es")).reindex(year.starts).interpolate()
    true_means = spot.groupby(year.period.dates().month[year.day]).transform("mean").to_numpy()
    true_daily = pd.Series(year.daily_means(true_means), year.period.dates())
    prices = {
        "earned": spot,
        "by its hours": valuation.forward,
        "at baseload": valuation.baseload,
        "by its hours, true months": known.price_shape.spread(true_daily, year.period),
        "at baseload, true months": true_means,
    }
    return [
        {"profile": profile, "year": day.year + 1}
        | {name: np.average(price, weights=calendar_profile(profile, year)) for name, price in prices.items()}
        for profile in PROFILES
    ]


def main() -> None:
    with scratch_home(["prices"]) as home:
        import_paths(home, [real_data() / "markets" / "omip_baseload.csv.gz"])
        rows = [row for day in DAYS for row in year_ahead(Snapshot.of(home), day)]
    values = pd.DataFrame(rows).set_index(["profile", "year"]).sort_index()
    errors = values.drop(columns="earned").sub(values["earned"], axis=0)
    print("EUR/MWh", values.round(2).to_string(), sep="\n")
    print("\nValue less what was earned", errors.round(2).to_string(), sep="\n")
    print("\nMean absolute error", errors.abs().groupby("profile").mean().round(2).to_string(), sep="\n")


if __name__ == "__main__":
    main()
