"""Customers who join or leave, short histories, late readings and zeros."""

import re
from datetime import date, timedelta

import numpy as np
import pytest

from tests.consumption.builders import (
    DAY,
    LAST_READ,
    by_point,
    forecast,
    office,
    register,
    since,
    store_curves,
    store_series,
    working_day,
)
from vispera.consumption.forecasting.engine import forecast_day, note_delays
from vispera.consumption.models import MODELS
from vispera.core.errors import NotEnoughData
from vispera.core.notices import Severity, texts
from vispera.market.calendar import clock_hours
from vispera.retailer.snapshot import Snapshot


def ago(days):
    return LAST_READ - timedelta(days=days)


def test_no_model_is_biased_by_late_short_or_zeroed_curves(home):
    whole = office(date(2023, 12, 1))
    store_curves(
        home,
        whole=whole,
        other=whole,
        late=whole[~since(whole, ago(9))],
        zeroed=whole.mask(since(whole, ago(12)), 0),
        was_zeroed=whole.mask(since(whole, ago(30)) & ~since(whole, ago(2)), 0),
        joined=office(ago(4)),
        padded=whole.where(since(whole, ago(6)), 0),
        left=whole[~since(whole, ago(40))],
    )
    result = forecast_day(Snapshot.of(home), DAY, list(MODELS))
    for model in MODELS:
        kwh = result.by_point(model)
        assert kwh.pop("left").isna().all()
        np.testing.assert_allclose(kwh.sum(), working_day().sum(), rtol=0.06, err_msg=model)
        np.testing.assert_allclose(result.kwh(model), 7 * working_day().sum(), rtol=0.03, err_msg=model)
    said = " ".join(texts(result.notices, Severity.INFO))
    assert re.search(r"late for 2 supply points \(.*\), by up to 13 days", said)
    assert "replica stands in for 2 supply points" in said


def test_a_portfolio_that_is_all_read_late_loses_nobody(home):
    curve = office(date(2024, 11, 1), ago(35))
    store_curves(home, a=curve, b=curve, prompt=office())
    assert forecast(home).points_supplied == 3


def test_the_register_says_who_is_supplied(home):
    store_curves(
        home, stays=office(), leaves=office(), not_yet=office(), silent=office(date(2024, 11, 1), ago(60))
    )
    rows = ["stays,,2025-02-19", "leaves,,2025-02-18", "not_yet,2025-02-20,", "silent,,"]
    register(home, "\n".join(["supply_point,first_day,last_day", *rows]))
    assert set(by_point(home).dropna(axis=1)) == {"stays", "silent"}


def test_a_customer_without_readings_follows_its_tariffs_peers(home):
    store_curves(home, small=office(size=1), large=office(size=1000))
    rows = ["small,2.0TD,", "large,6.1TD,", "new,2.0TD,", f"sized,6.1TD,{office(size=500).mean() * 8760}"]
    register(home, "\n".join(["supply_point,tariff,annual_kwh", *rows]))
    kwh = by_point(home)
    np.testing.assert_allclose(kwh["new"], working_day(1))
    np.testing.assert_allclose(kwh["sized"], working_day(500), rtol=1e-3)


def test_a_register_without_any_curve_is_forecast_by_its_profiles(home):
    register(home, "supply_point,tariff,annual_kwh\na,2.0TD,8760\nb,3.0TD,87600\n")
    store_series(home, date(2025, 1, 1), date(2025, 12, 31), p_2_0td=1 / 8760)
    result = forecast(home, "gbm")
    note_delays(home, result)
    assert result.by_point().mean().tolist() == pytest.approx([1, 10])
    assert result.shares == {"metered": 0, "filled": 0, "profiled": 1}
    assert any("profile is not stored for 1 supply point" in text for text in texts(result.notices))


@pytest.mark.parametrize("model", ["replica", "gbm"])
def test_habitual_and_lasting_zeros_are_believed(home, model):
    curve = office(date(2024, 12, 1))
    sunny = np.isin(clock_hours(curve.index), range(11, 16))
    store_curves(home, solar=curve.mask(sunny, 0), shut=curve.mask(since(curve, ago(30)), 0), empty=curve * 0)
    kwh = by_point(home, model)
    assert kwh["solar"].iloc[11:16].max() < 1
    assert kwh["solar"].iloc[17] == pytest.approx(200, rel=0.05)
    assert (kwh[["shut", "empty"]] == 0).all(axis=None)


@pytest.mark.parametrize("model", MODELS)
def test_a_few_readings_are_enough(home, model):
    store_curves(home, a=office(LAST_READ).head(3))
    np.testing.assert_allclose(by_point(home, model)["a"], 100, rtol=1e-5)


def test_without_recent_readings_the_error_says_what_is_needed(home):
    with pytest.raises(NotEnoughData, match="there are none: import some"):
        forecast(home)
    store_curves(home, a=office())
    for day in (date(2025, 12, 1), date(2020, 1, 1)):
        with pytest.raises(NotEnoughData, match="readings from the 90 days up to"):
            forecast(home, "gbm", day)
    register(home, "supply_point,last_day\na,2025-01-31\n")
    with pytest.raises(NotEnoughData, match="No supply point is supplied"):
        forecast(home)
