"""The Python API on a home that holds at least three months of prices.

python examples/notebook.py HOME DAY
"""

import sys
from datetime import date, timedelta

from vispera import api

home, day = sys.argv[1], date.fromisoformat(sys.argv[2])

tomorrow = api.forecast(day, home=home)
print("The three cheapest periods:")
print(tomorrow.nsmallest(3, "forecast")[["timestamp", "forecast", "q10", "q90"]].to_string(index=False))

month = api.backtest(day - timedelta(days=28), day - timedelta(days=1), ["lear", "naive"], home=home)
evenings = month[month["timestamp"].dt.hour.between(19, 22)]
print("Errors in the evening peak, over four weeks:")
print(api.errors(evenings)[["mae", "bias", "coverage_80"]].round(2))
