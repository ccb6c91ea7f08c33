import pandas as pd

from vispera.prices.forecasting.summary import summarise
from vispera.reports.prices.text import day_text


def test_a_price_just_below_zero_is_shown_as_zero():
    starts = pd.date_range("2025-05-03 22:00", periods=24, freq="h", tz="UTC")
    prices = [48.0] * 24
    prices[14], prices[21] = -0.001, 96.0
    (summary,) = summarise(pd.DataFrame({"timestamp": starts, "forecast": prices}))
    assert (
        day_text(summary)
        == "Sun 2025-05-04: mean 48.00 EUR/MWh, cheapest 14:00 (0.00), dearest 21:00 (96.00)"
    )
