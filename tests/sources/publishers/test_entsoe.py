from datetime import date

import pytest

from tests.sources.layouts import (
    ES,
    RANGE,
    SPRING,
    assert_holds,
    curve,
    entsoe_series,
    entsoe_xml,
    parse,
    text,
)
from vispera.core.errors import BadFile
from vispera.market.catalogue.own_series import Declaration
from vispera.sources import registry
from vispera.tables.choices import Choices
from vispera.tables.document import Document
from vispera.tables.reading import open_document

LOAD = "Time (CET),Day-ahead Total Load Forecast [MW] - BZN|ES,Actual Total Load [MW] - BZN|ES"
IN_MW = {"in_Domain.mRID": "", "outBiddingZone_Domain.mRID": ES, "quantity_Measure_Unit.name": "MAW"}
INTRADAY = {"contract_MarketAgreement.type": "A07"}


def values(parsed):
    return {reading.series: reading.rows["value"].tolist() for reading in parsed.readings}


def load_export(*days):
    rows = curve(*days).assign(forecast=lambda rows: 24_000 + 50 * rows.index)
    rows["actual"] = rows["forecast"] - 100
    return text(LOAD, RANGE + ",{forecast},{actual}", rows), rows


def test_load_is_demand_and_its_forecast():
    content, rows = load_export()
    assert_holds(parse(content), "demand_forecast", rows, "forecast")
    assert_holds(parse(content), "demand", rows, "actual")


def test_load_is_not_spliced_onto_demand_once_that_counts_self_consumption():
    content, rows = load_export(date(2025, 12, 10), date(2025, 12, 11))
    parsed = parse(content)
    assert_holds(parsed, "demand_forecast", rows[:24], "forecast")
    assert "48 later values were left out" in parsed.notices[0].text
    with pytest.raises(BadFile, match="self-consumption"):
        parse(load_export(date(2026, 8, 20), date(2026, 8, 20))[0])


def test_the_old_export_has_an_empty_row_for_the_hour_that_spring_skips():
    rows = curve(SPRING, SPRING)
    lines = text("MTU (CET/CEST),Day-ahead Price [EUR/MWh],BZN|ES", RANGE + ",{price}", rows).split("\n")
    lines.insert(3, "30.03.2025 02:00 - 30.03.2025 03:00,n/e")
    assert_holds(parse("\n".join(lines)), "price_es", rows, "price")


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        (
            "MTU (CET/CEST),Wind Onshore  - Actual Aggregated [MW],Fossil Gas  - Actual Aggregated [MW],Area",
            ",{wh},9,BZN|ES",
        ),
        ("MTU (CET/CEST),Area,Production Type,Generation (MW)", ",Spain (ES),Wind Onshore,{wh}"),
    ],
)
def test_wind_output_is_read_from_either_export(header, cells):
    parsed = parse(text(header, RANGE + cells))
    assert_holds(parsed, "wind_generation", curve(), "wh")
    assert len(parsed.readings) == 1


def test_an_omitted_point_repeats_the_one_before_to_the_end_of_its_period():
    hours = entsoe_series({1: 5, 3: -1.5})
    quarters = entsoe_series({1: 7}, start="2025-02-10T03:00Z", end="2025-02-10T03:30Z", resolution="PT15M")
    parsed = parse(entsoe_xml(hours, entsoe_series({1: 99}, **INTRADAY), quarters))
    assert values(parsed) == {"price_es": [5, 5, -1.5, -1.5, 7, 7]}
    assert parsed.readings[0].rows["minutes"].tolist() == [60] * 4 + [15] * 2
    assert values(parse(entsoe_xml(entsoe_series({1: 5, 3: 6}, curveType="A01")))) == {"price_es": [5, 6]}


@pytest.mark.parametrize(("process", "series"), [("A01", "demand_forecast"), ("A16", "demand")])
def test_the_process_tells_a_load_forecast_from_the_outturn(process, series):
    content = entsoe_xml(entsoe_series({1: 24_000}, **IN_MW), kind="A65", process=process)
    assert values(parse(content)) == {series: [24_000] * 4}


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (text("MTU (CET/CEST),Day-ahead Price [EUR/MWh],Currency,BZN|FR", RANGE + ",5,EUR"), "zone FR"),
        (text("MTU (CET/CEST),Area,Day-ahead Price (EUR/MWh)", RANGE + ",BZN|DE-LU,5"), "zone DE-LU"),
        (text(LOAD.replace("|ES", "|PT"), RANGE + ",5000,5000"), "zone PT"),
        (text("MTU (CET/CEST),Day-ahead Price [EUR/MWh]", RANGE + ",5"), "names no zone.*--series"),
        (
            text("MTU (CET/CEST),Generation - Solar [MW] Day Ahead/ BZN|ES", RANGE + ",5"),
            "too late for a bid",
        ),
        (entsoe_xml(entsoe_series({1: 5}, **{"in_Domain.mRID": "10YFR-RTE------C"})), "zone FR"),
        (entsoe_xml(entsoe_series({1: 5}, **INTRADAY)), "intraday"),
        (entsoe_xml(entsoe_series({1: 5}, **IN_MW), kind="A69"), "too late for a bid"),
        (entsoe_xml(entsoe_series({1: 5}, **IN_MW), kind="A65", process="A31"), "other than"),
        (entsoe_xml(entsoe_series({1: 5}), entsoe_series({1: 6})), "two values"),
        (entsoe_xml(entsoe_series({5: 5})), "point 5"),
        (
            entsoe_xml(
                entsoe_series({1: 5}, start="1951-01-01T00:00Z", end="2100-01-01T00:00Z", resolution="PT15M")
            ),
            "limit",
        ),
        (entsoe_xml(entsoe_series({1: 5}))[:-40], "cut short"),
    ],
    ids=lambda value: value[:20],
)
def test_what_is_not_spains_day_ahead_figure_is_refused_by_name(content, cause):
    with pytest.raises(BadFile, match=cause):
        parse(content)


@pytest.mark.parametrize(
    ("zone", "series"), [("10YFR-RTE------C", "price_fr"), ("10YBE----------2", "price_be")]
)
def test_another_zone_loads_when_the_user_names_its_series(zone, series):
    content = entsoe_xml(entsoe_series({1: 5}, **{"in_Domain.mRID": zone})).encode()
    own = Declaration(unit="EUR/MWh", public="D-1 13:00").series("price_be")
    document = Document("f", content, choices=Choices(series=series), own_series=(own,))
    assert values(registry.parse(document)) == {series: [5] * 4}


def test_real_prices_equal_omies(real_data):
    entsoe = registry.parse(open_document(real_data / "more-samples/entsoe/ES_day_ahead_price.xml"))
    for name, count in ("marginalpdbc_20250930.1", 24), ("marginalpdbc_20251001.1", 96):
        omie = registry.parse(open_document(real_data / "samples/omie" / name))
        (spain,) = (reading.rows for reading in omie.readings if reading.series == "price_es")
        assert len(spain.merge(entsoe.readings[0].rows)) == count
