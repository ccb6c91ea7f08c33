"""The outlook as terminal text."""

from vispera.outlook.result import Outlook

YEARS_SHOWN = 8


def outlook_lines(outlook: Outlook) -> list[str]:
    return [*_yearly_table(outlook), *_envelope(outlook), _baseline(outlook)]


def _yearly_table(outlook: Outlook) -> list[str]:
    years = outlook.yearly_prices.iloc[:, :YEARS_SHOWN]
    table = years.to_string(float_format="{:.1f}".format, na_rep="–", col_space=7)
    return [f"Mean price by year, {outlook.unit}:", *table.splitlines()]


def _envelope(outlook: Outlook) -> list[str]:
    if outlook.envelope is None:
        return []
    last_period = outlook.envelope["period"].max()
    lowest, highest = outlook.envelope.loc[outlook.envelope["period"] == last_period, "price"]
    return [f"At the drivers' extremes, {outlook.label(last_period)} is {lowest:.1f} to {highest:.1f}."]


def _baseline(outlook: Outlook) -> str:
    mean, low, high = outlook.baseline.mean_price(outlook.next_year)
    band = f"{outlook.model.bands.level:.0%} band {low:.1f} to {high:.1f}"
    source = f", from the forward curve of {outlook.market.trade_date}" if outlook.market else ""
    return f"Baseline, {outlook.label(*outlook.next_year)}: {mean:.1f} {outlook.unit} ({band}){source}."
