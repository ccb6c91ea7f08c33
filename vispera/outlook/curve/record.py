"""The forward curve at an origin, and what earlier origins' curves say of its premium and its errors."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd
from scipy.stats import t as student_t

from vispera.core.arrays import Floats
from vispera.core.home import Home
from vispera.core.notices import Notice
from vispera.market.calendar import DAY, gate_closure
from vispera.market.forwards.curve import ForwardCurve, forward_curve
from vispera.outlook import timeline
from vispera.outlook.history.assembly import OutlookHistory
from vispera.outlook.model.schema import OutlookModel
from vispera.store.keyed import ForwardStore
from vispera.store.series import SeriesStore
from vispera.store.view import AsOfView

QUOTED_SERIES = "price_es"  # what the contracts settle against
MIN_PRICE = 1.0  # EUR/MWh; errors are ratios, so lower prices count as this
MAX_AGE_DAYS = 92  # an older curve says less than the prices that have come since
RECORD_YEARS = 10  # of earlier origins
RECORD_HORIZON_MONTHS = 36  # later periods take the premium of this one
USUAL_PRICE_MONTHS = 60
MIN_RECORD_MONTHS = 24  # of earlier origins whose outcome is known, for a horizon to be estimated
SPREAD_HORIZON_MONTHS = 12  # further out, the record has too few separate errors, and the model's band leads


@dataclass(frozen=True)
class MarketView:
    """By period ahead: the `quoted` price and the `premium` in it, both NaN where no quote reaches.

    `log_half_width` is how far a band must reach each way, in logarithms, to hold the curve's past errors.
    It is NaN where the record is too short.
    """

    trade_date: date
    quoted: pd.Series
    premium: pd.Series
    log_half_width: pd.Series
    notices: tuple[Notice, ...]


class CurveRecord:
    """The stored quotes, as the curve that they made at the start of each period."""

    def __init__(self, home: Home, model: OutlookModel) -> None:
        self._store = SeriesStore(home)
        self._model = model
        self._curves: dict[pd.Timestamp, ForwardCurve | None] = {}
        self._first_session = ForwardStore(home).read()["trade_date"].min()

    @classmethod
    def of(cls, home: Home, model: OutlookModel) -> "CurveRecord | None":
        """None unless quotes are stored, and the model's price is the stored one that they settle against."""
        price = model.variables[model.price]
        observed = price.observed[0] if price.observed else {model.price: 1}
        is_quoted = not model.history and observed == {QUOTED_SERIES: 1}
        return (
            cls(home, model)
            if model.forward_curve and is_quoted and ForwardStore(home).path.exists()
            else None
        )

    def view_now(self, history: OutlookHistory, ahead: pd.DatetimeIndex) -> MarketView | None:
        return self._view(self._curve(ahead[0], pd.Timestamp.now("UTC")), history, ahead)

    def view_then(self, past: OutlookHistory, ahead: pd.DatetimeIndex) -> MarketView | None:
        """As of noon on the first day `ahead`, from the `past` that was known then."""
        return self._view(self._curve_at(ahead[0]), past, ahead)

    def _view(
        self, curve: ForwardCurve | None, history: OutlookHistory, ahead: pd.DatetimeIndex
    ) -> MarketView | None:
        quoted = self._by_period(curve, ahead)
        if curve is None or quoted.isna().all():
            return None
        prices = history.values.loc[: history.last_period, self._model.price].clip(lower=MIN_PRICE)
        errors, excesses = self._earlier_origins(prices)
        enough = np.isfinite(errors).sum(axis=0) * self._model.months >= MIN_RECORD_MONTHS
        horizons = np.minimum(np.arange(len(ahead)), errors.shape[1] - 1)

        premium_share = np.where(enough, _share_not_realised(errors, excesses), 0)[horizons]
        premium = quoted * (1 - np.exp(-premium_share * self._excess(quoted, prices)))
        half_width = self._log_half_widths(np.where(enough, errors, np.nan))[horizons]
        return MarketView(curve.trade_date, quoted, premium, pd.Series(half_width, ahead), curve.notices)

    def _earlier_origins(self, prices: pd.Series) -> tuple[Floats, Floats]:
        """Each earlier curve's log(outcome / quote) and its `_excess`, of shape (origins, periods ahead)."""
        months, last = self._model.months, prices.index[-1]
        first = max(self._first_session, prices.index[0], timeline.add_months(last, -12 * RECORD_YEARS))
        origins = timeline.between(first, last, months)[1:]
        shape = (len(origins), RECORD_HORIZON_MONTHS // months)
        errors, excesses = np.empty(shape), np.empty(shape)
        for row, origin in enumerate(origins):
            ahead = timeline.between(origin, timeline.add_months(origin, RECORD_HORIZON_MONTHS - 1), months)
            quoted = self._by_period(self._curve_at(origin), ahead)
            errors[row] = np.log(prices.reindex(ahead) / quoted)
            excesses[row] = self._excess(quoted, prices[prices.index < origin])
        return errors, excesses

    def _excess(self, quoted: pd.Series, prices: pd.Series) -> pd.Series:
        """How far each quote stands above the usual price of the years before, in logarithms; 0 if below."""
        usual_price = prices.tail(USUAL_PRICE_MONTHS // self._model.months).mean()
        return np.log(quoted / usual_price).clip(lower=0)

    def _log_half_widths(self, errors: Floats) -> Floats:
        """Errors of origins within a year of each other overlap, so a year counts as one observation."""
        months = self._model.months
        near = pd.DataFrame(errors[:, : SPREAD_HORIZON_MONTHS // months])
        spread = np.sqrt((near**2).mean()).cummax()
        years = near.count() * months / 12
        half_widths = spread * student_t.ppf((1 + self._model.bands.level) / 2, years)
        return half_widths.reindex(range(errors.shape[1])).ffill().to_numpy()

    def _curve_at(self, origin: pd.Timestamp) -> ForwardCurve | None:
        if origin not in self._curves:
            self._curves[origin] = self._curve(origin, gate_closure(origin.date() + DAY))
        return self._curves[origin]

    def _curve(self, origin: pd.Timestamp, moment: pd.Timestamp) -> ForwardCurve | None:
        curve = forward_curve(AsOfView(self._store, moment).table(ForwardStore), origin.date())
        return curve if curve and (origin.date() - curve.trade_date).days <= MAX_AGE_DAYS else None

    def _by_period(self, curve: ForwardCurve | None, periods: pd.DatetimeIndex) -> pd.Series:
        """NaN for a period with a month that no quote reaches."""
        if curve is None:
            return pd.Series(np.nan, periods)
        months = curve.monthly.groupby(timeline.containing(curve.monthly.index, self._model.months))
        whole = months.mean()[months.count() == self._model.months]
        return whole.reindex(periods).clip(lower=MIN_PRICE)


def _share_not_realised(errors: Floats, excesses: Floats) -> Floats:
    """By horizon, from 0 to 1: the least-squares share of a quote's excess that did not come true."""
    excesses = np.where(np.isfinite(errors), excesses, np.nan)
    shortfall, weight = -np.nansum(errors * excesses, axis=0), np.nansum(excesses**2, axis=0)
    return np.divide(shortfall, weight, out=np.zeros(len(weight)), where=weight > 0).clip(0, 1)
