import pandas as pd

from vispera.market.periods import Period


def quotes(sessions):
    """Rows as the store keeps them, from `{trade date: {delivery: price}}`."""
    rows = [
        (traded, Period.parse(delivery).first, Period.parse(delivery).last, float(price))
        for traded, prices in sessions.items()
        for delivery, price in prices.items()
    ]
    table = pd.DataFrame(rows, columns=["trade_date", "first_day", "last_day", "value"])
    return table.astype(dict.fromkeys(table.columns[:3], "datetime64[s]"))
