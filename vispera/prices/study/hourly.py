"""The 24 hourly price series, described as in Torres Ponce (2021)."""

import warnings
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from datetime import date
from itertools import product

import numpy as np
import pandas as pd
from scipy.stats import jarque_bera
from statsmodels.tsa.stattools import acf, levinson_durbin

from vispera.core.arrays import Floats
from vispera.core.errors import NotEnoughData
from vispera.core.fingerprint import fingerprint
from vispera.core.notices import Notice
from vispera.market.calendar import DAY, delivery_days
from vispera.market.grid import day_grid
from vispera.prices.study.unit_roots import TERMS, integration, unit_roots
from vispera.prices.timeseries.wavelets import wavelet_parts
from vispera.store.series import SeriesStore

MIN_DAYS = 28
MAX_LAG = 35


@dataclass(frozen=True)
class Study:
    """`prices` has shape (days, 24) with NaN in gaps, and `parts` are its wavelet parts, up to its last day.

    Each table has an `hour` column, 0 to 23 on a Madrid clock. `series` is `levels` or `differences`, and
    `terms` is `constant` or `trend` (a constant and a trend).
    """

    first: date
    last: date
    prices: Floats
    parts: Mapping[str, Floats]
    statistics: pd.DataFrame
    unit_roots: pd.DataFrame  # a row for each hour, series and terms
    integration: pd.DataFrame  # the order of each hour, in a column for each of the terms
    correlations: pd.DataFrame  # a row for each hour, series and lag
    notices: tuple[Notice, ...]

    @property
    def mean_price(self) -> float:
        return float(np.nanmean(self.prices))

    @property
    def fingerprint(self) -> str:
        return fingerprint(self.prices)


def study_prices(store: SeriesStore, first: date, last: date) -> Study:
    """Study Spain's prices on the delivery days `first` to `last`, or on the part of them that is stored."""
    rows = store.read("price_es", first, last)
    days = delivery_days(rows["start"])
    start, end = (days[0].item(), days[-1].item()) if len(days) else (first, last)
    prices = day_grid(rows, start, end)
    whole_days = int((~np.isnan(prices)).all(axis=1).sum())
    if whole_days < MIN_DAYS:
        raise NotEnoughData(
            f"A study needs {MIN_DAYS} days of prices, and {first} to {last} has {whole_days}: "
            "widen the range, or load more with `vispera ingest` or `vispera import`."
        )
    notices = []
    if (start, end) != (first, last):
        text = f"Prices are stored only from {start} to {end}: the study covers those days."
        notices.append(Notice.warning("prices", text))
    if missing := int(np.isnan(prices).sum()):
        first_gap = start + int(np.isnan(prices).any(axis=1).argmax()) * DAY
        text = f"Hours with no price are left out: {missing:,}, the first on {first_gap}."
        notices.append(Notice.warning("prices", text))
    series = {"levels": prices, "differences": np.diff(prices, axis=0)}
    tests, orders = _unit_root_tables(series)
    return Study(
        first=start,
        last=end,
        prices=prices,
        parts=_wavelet_parts(prices),
        statistics=_statistics(prices),
        unit_roots=tests,
        integration=orders,
        correlations=_correlations(series),
        notices=tuple(notices),
    )


def _statistics(prices: Floats) -> pd.DataFrame:
    table = pd.DataFrame(prices).agg(["count", "mean", "std", "min", "median", "max", "kurt", "skew"]).T
    table = table.rename(columns={"count": "days", "kurt": "excess_kurtosis", "skew": "skewness"})
    with warnings.catch_warnings(action="ignore"):  # an hour that never varies gives NaN
        table["jarque_bera"], table["jarque_bera_p"] = jarque_bera(prices, axis=0, nan_policy="omit")
    return table.astype({"days": int}).reset_index(names="hour")


def _unit_root_tables(series: Mapping[str, Floats]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Every test as a row, and each hour's order of integration."""
    tests, rows = {}, []
    for kind, terms, hour in product(series, TERMS, range(24)):
        test = unit_roots(series[kind][:, hour], TERMS[terms])
        tests[kind, terms, hour] = test
        labels = {"hour": hour, "series": kind, "terms": terms}
        rows.append({**labels, **asdict(test), "stationary": test.stationary})
    orders = pd.DataFrame({"hour": range(24)})
    for terms in TERMS:
        orders[terms] = [
            integration(tests["levels", terms, hour], tests["differences", terms, hour]) for hour in range(24)
        ]
    return pd.DataFrame(rows), orders


def _correlations(series: Mapping[str, Floats]) -> pd.DataFrame:
    lags = np.arange(1, min(MAX_LAG, len(series["levels"]) // 2) + 1)
    tables = []
    for kind, values in series.items():
        for hour in range(24):
            with warnings.catch_warnings(action="ignore"):  # an hour that never varies gives NaN
                total = acf(values[:, hour], nlags=len(lags), missing="conservative")
                partial = levinson_durbin(total, len(lags), isacov=True)[2]
            columns = {"hour": hour, "series": kind, "lag": lags, "acf": total[1:], "pacf": partial[1:]}
            tables.append(pd.DataFrame(columns))
    return pd.concat(tables, ignore_index=True)


def _wavelet_parts(prices: Floats) -> dict[str, Floats]:
    """Gaps are bridged for the transform, and are gaps again in its result."""
    parts = wavelet_parts(pd.DataFrame(prices).interpolate(limit_direction="both").to_numpy())
    return {name: np.where(np.isnan(prices[-len(part) :]), np.nan, part) for name, part in parts.items()}
