"""The forecast of surplus on simulated roofs through a summer.

    VISPERA_TEST_DATA=... python benchmarks/consumption_surplus.py

The roofs are made from REE's solar forecast, which the model reads too, and from clouds of their own. So this
checks that surplus is read, stored and forecast in the right hours and amounts. It says nothing of accuracy.
"""

import sys
from datetime import date

import numpy as np
import pandas as pd
from measuring import scratch_home

from vispera.consumption.forecasting.backtest import backtest_load
from vispera.core.home import Home
from vispera.evaluation.errors import bias_pct, mae_pct
from vispera.ingestion.importing import import_paths
from vispera.market.calendar import MADRID, day_start
from vispera.market.grid import hourly_means
from vispera.retailer.snapshot import Snapshot
from vispera.store.series import SeriesStore

FIRST_READ, FIRST, LAST = date(2025, 4, 1), date(2025, 6, 1), date(2025, 8, 31)
ROOFS = 30
MAX_BIAS_PCT = 5
DAYLIGHT = range(7, 22)  # at night, Spain's solar output is that of thermal plants


def simulate_roofs(home: Home) -> pd.DataFrame:
    """Shops that shut at weekends, each with a roof, in the plain table of curves."""
    solar = hourly_means(SeriesStore(home).read("solar_forecast", FIRST_READ, LAST))
    clock, random = solar.index.tz_convert(MADRID), np.random.default_rng(0)
    sun = (solar / solar.max()).where(clock.hour.isin(DAYLIGHT), 0).to_numpy()
    is_open = (clock.day_of_week < 5) & (clock.hour >= 9) & (clock.hour < 20)
    tables = []
    for roof in range(ROOFS):
        clouds = random.uniform(0.7, 1, 367)[clock.day_of_year]
        use = (2 + 4 * is_open) * random.lognormal(0, 0.2, len(sun))
        net = (use - random.uniform(5, 30) * sun * clouds).round(3)
        columns = {"timestamp": solar.index, "kwh": net.clip(0), "surplus_kwh": (-net).clip(0)}
        tables.append(pd.DataFrame({"supply_point": f"simulated-{roof}", **columns}))
    return pd.concat(tables)


if __name__ == "__main__":
    with scratch_home(["forecasts"]) as home:
        curves = simulate_roofs(home)
        curves.to_csv(home.root / "roofs.csv", index=False)
        import_paths(home, [home.root / "roofs.csv"])
        hours = backtest_load(Snapshot.of(home), FIRST, LAST, ["replica"]).surplus
    simulated_kwh = curves.loc[curves["timestamp"] >= day_start(FIRST), "surplus_kwh"].sum()
    bias = bias_pct(hours["actual"], hours["forecast"])
    at_night_kwh = hours["forecast"][~hours.index.tz_convert(MADRID).hour.isin(DAYLIGHT)].sum()
    print(f"Simulated: {simulated_kwh:,.0f} kWh from {ROOFS} roofs.")
    print(f"Read back: {hours['actual'].sum():,.0f} kWh.")
    print(f"Forecast: bias {bias:+.1f}%, error {mae_pct(hours['actual'], hours['forecast']):.1f}%.")
    print(f"Forecast at night: {at_night_kwh:g} kWh.")
    is_whole = np.isclose(hours["actual"].sum(), simulated_kwh, rtol=1e-4)
    sys.exit(0 if is_whole and abs(bias) <= MAX_BIAS_PCT and not at_night_kwh else 1)
