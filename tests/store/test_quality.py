from datetime import date

import numpy as np
import pandas as pd
import pytest

from tests.store.builders import DAY_ONE, fingerprint, prices, rows, wavy
from vispera.core.errors import BadFile
from vispera.core.notices import texts
from vispera.market.calendar import gate_closure, periods
from vispera.market.catalogue.readings import Reading, intervals
from vispera.reports.data.quality import quality_section
from vispera.reports.page import Page, render
from vispera.store.meters import MeterStore
from vispera.store.quality import inspect
from vispera.store.series import SeriesStore


def found(home, *readings, **window):
    """(kind, days, detail) of every finding but staleness."""
    SeriesStore(home).write(readings)
    return [(f.kind, f.days, f.detail) for f in inspect(home, **window).findings if f.kind != "stale"]


def altered(series, where, change, **shape):
    frame = rows(**shape)
    frame.loc[where, "value"] = change(frame.loc[where, "value"])
    return Reading(series, frame)


def test_sound_prices_over_a_clock_change_and_a_change_of_step_raise_nothing(home):
    hourly, quarterly = (
        prices(first=date(2025, 9, 1), days=30),
        prices(first=date(2025, 10, 1), days=30, minutes=15),
    )
    assert found(home, hourly, quarterly) == []
    assert inspect(home).coverage.loc[0, ["step", "values", "gaps"]].tolist() == [
        "1 h, 15 min",
        720 + 2884,
        0,
    ]


def test_zero_negative_and_spiking_prices_are_real(home):
    values = wavy(24 * 30)
    values[240:270], values[300:305], values[400] = 0, -15, 700
    assert found(home, prices(days=30, value=values)) == []


def test_a_gap_gives_its_days_and_length(home):
    reading = Reading("price_es", rows(days=4).drop(index=range(30, 50)))
    assert found(home, reading) == [("gap", "2024-03-02 to 2024-03-03", "20 h missing from 06:00")]
    assert found(home, first=date(2024, 3, 4)) == []


def test_a_weekend_is_no_gap_in_a_traded_series_but_a_week_is(home):
    starts = periods(date(2024, 1, 1), date(2024, 1, 31), 1440)
    trading = [day for day in range(31) if day % 7 < 5 and not 14 <= day < 21]
    reading = Reading("co2_price", intervals(starts[trading], 1440, wavy(len(trading))))
    assert found(home, reading) == [("gap", "2024-01-13 to 2024-01-21", "9 days missing")]


@pytest.mark.parametrize(
    ("day", "price", "flagged"),
    [
        ("2021-07-01", 181, True),
        ("2021-08-01", 181, False),
        ("2026-05-28", -550, True),
        ("2026-05-29", -550, False),
    ],
)
def test_price_limits_follow_the_delivery_day(home, day, price, flagged):
    kinds = [
        kind
        for kind, *_ in found(home, altered("price_es", [9], lambda _: price, first=date.fromisoformat(day)))
    ]
    assert kinds == ["out of range"] * flagged


def test_a_price_limit_can_be_added_in_the_settings(home):
    assert found(home, altered("price_es", [9], lambda _: 4500)) != []
    home.settings_file.write_text("[market]\nprice_limits = [{since = 2024-01-01, low = -500, high = 5000}]")
    assert found(home) == []
    home.settings_file.write_text("[market]\nprice_limits = [{since = 2024-01-01, low = 9, high = 1}]")
    with pytest.raises(BadFile, match="low must be below high"):
        inspect(home)


def test_a_stuck_feed_is_a_flat_line(home):
    stuck = altered("demand", range(24, 36), lambda _: 25_000, days=3, level=28_000)
    assert found(home, stuck) == [("flat line", "2024-03-02", "25,000 for 12 h")]


@pytest.mark.parametrize(
    ("series", "level", "factor", "days"),
    [("price_es", 60, 0.1, (10, 20)), ("price_es", 60, 0.001, (10, 11)), ("demand", 13_000, 4, (10, 11))],
)
def test_a_stretch_in_another_unit_is_found_at_both_ends(home, series, level, factor, days):
    reading = altered(series, range(days[0] * 24, days[1] * 24), lambda v: v * factor, days=30, level=level)
    assert [finding[:2] for finding in found(home, reading)] == [
        ("unit jump", f"2024-03-{day + 1}") for day in reversed(days)
    ]


def test_duplicates_and_conflicts_are_told_apart_and_rounding_is_neither(home):
    day = rows(value=np.arange(24.0))
    twice = Reading("price_es", pd.concat([day, day.iloc[[3]]]))
    revised = Reading("price_es", day.iloc[[5, 6]].assign(value=[50.0, 6.001]))
    assert found(home, twice, revised) == [
        ("duplicate", "2024-03-01", "1 value given twice in one file, and stored once"),
        ("conflict", "2024-03-01", "1 value revised or contradicted; 50 is kept in place of 5"),
    ]


def test_the_blackout_is_named_and_explains_its_odd_values(home):
    dark = altered("demand", range(36, 60), lambda _: 0, first=date(2025, 4, 27), days=5, level=28_000)
    assert [finding[:2] for finding in found(home, dark)] == [("known break", "2025-04-28 to 2025-04-29")]


def test_self_consumption_is_named_for_a_year_after_it_entered_demand(home):
    demand = Reading("demand_forecast", rows(date(2025, 12, 1), days=20, level=28_000))
    assert "self-consumption" in found(home, demand, first=date(2026, 6, 1))[0][2]
    assert found(home, first=date(2027, 1, 1)) == []


def test_an_inspection_as_of_a_moment_sees_only_its_past_and_changes_nothing(home):
    SeriesStore(home).write([altered("price_es", [200], lambda _: 9999, days=10)])
    before = fingerprint(home.root)
    early, late = (inspect(home, as_of=gate_closure(date(2024, 3, day))) for day in (5, 20))
    assert (early.findings, early.coverage.loc[0, "last"]) == ([], date(2024, 3, 4))
    assert [finding.kind for finding in late.findings][:2] == ["stale", "out of range"]
    assert late.notices[0].text.startswith("price_es (stale, 2024-03-10): the last value is 9 days behind")
    assert late.coverage.loc[0, "days_behind"] == 9
    assert fingerprint(home.root) == before


def test_the_report_section_shows_findings_coverage_and_what_is_absent(home):
    SeriesStore(home).write([Reading("price_es", rows(days=3).drop(index=[3, 9, 30, 40, 50]))])
    section = quality_section(inspect(home, DAY_ONE, as_of=gate_closure(date(2024, 3, 4))))
    page = render(Page("Day", "", sections=[section]))
    assert "1 h missing from 02:00" in page and "(and 2 earlier)" in page
    assert "No data: price_pt" in page


def test_stored_surplus_has_a_row_of_coverage(home):
    roof = intervals(periods(DAY_ONE, DAY_ONE, 60), 60, 1).assign(supply_point="a")
    MeterStore(home, "surplus").write([Reading("surplus", roof)])
    assert inspect(home).coverage.iloc[0, :5].tolist() == ["surplus", DAY_ONE, DAY_ONE, "1 meter", 24]


def test_holes_in_meter_curves_are_a_figure_and_no_warning(home):
    hours = periods(date(2025, 3, 3), date(2025, 3, 5), 60).delete([30, 31])
    MeterStore(home).write([Reading("consumption", intervals(hours, 60, 1.0).assign(supply_point="a"))])
    [notice] = inspect(home, as_of=gate_closure(date(2025, 3, 7))).notices
    assert "2 h missing" in notice.text and not texts([notice])
