"""The demo's purchase plan."""

from datetime import date

import pandas as pd

QUOTES = (88.0, 90.0, 89.5, 86.0, 80.0, 76.5)  # EUR/MWh, a month each
PLAN = """\
# A plan for the simulated market. The quotes and the contracts are simulated too.

title = "Simulated retailer: the next {count} months"
horizon = "{first}/{last}"
as_of = {as_of}

[demand]  # forecast from the stored meter curves
errors = true
sale_price = 100

[prices]
scenarios = 800
premium = 3

[prices.quotes]
{quotes}

[risk]
weight = 0.25

[[positions]]
name = "Bought earlier"
mw = 0.3
price = 83.0

[[products]]
name = "Baseload month"
each = "month"
lot_mw = 0.1

[[products]]
name = "Shaped bilateral"
profile = "demand"
price = 86.0
max_mw = 1
"""


def demo_plan(as_of: date) -> str:
    """The TOML text of a plan for the whole months after `as_of`."""
    months = pd.period_range(pd.Period(as_of, "M") + 1, periods=len(QUOTES))
    quotes = "\n".join(f"{month} = {price}" for month, price in zip(months, QUOTES, strict=True))
    return PLAN.format(count=len(months), first=months[0], last=months[-1], as_of=as_of, quotes=quotes)
