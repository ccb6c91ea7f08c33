from datetime import date

import numpy as np
import pandas as pd
import pytest

from tests.book.builders import round_costs, store_flat, store_real_costs, subjects
from tests.hedging.builders import store_quotes
from tests.retailer.builders import flat, store_profile
from vispera.book.cost_terms import cost_terms, stored
from vispera.book.costs import COSTS, CostTerms
from vispera.book.offer.engine import OfferRequest, by_period, price_offer
from vispera.book.offer.prospect import Supply
from vispera.core.errors import BadFile, VisperaError
from vispera.core.notices import Severity
from vispera.market.calendar import MADRID
from vispera.market.periods import Period
from vispera.market.tariffs import TARIFFS
from vispera.reports.offer.page import offer_page
from vispera.reports.offer.sheet import write_sheet
from vispera.reports.page import render
from vispera.retailer.snapshot import Snapshot

DAY, CUPS = date(2025, 5, 15), "ES0021000000000001RK"
PRICE = (129 + 8) / 0.985 + 30
CNMC = "cups,fechaInicioMesConsumo,fechaFinMesConsumo,codigoTarifaATR," + ",".join(
    f"consumoEnergiaActivaEnWhP{n}" for n in range(1, 7)
)
VENDOR = "CUPS;Titular;Lectura Desde;Lectura Hasta;Tarifa ATR;" + ";".join(
    f"Energía Activa P{n} (kWh)" for n in range(1, 7)
)
MONTHS = Period.parse("2024-02/2025-04").split("month")


@pytest.fixture
def market(home):
    round_costs(home, "2024-05/2025-04")
    store_quotes(home, {"2025-05-13": {"2025-H2": 84, "2026": 84}, "2025-05-15": {"2025-H2": 999}})
    store_profile(home, 2024, "p_3_0td")
    return home


def offered(home, days="2025-H2", tariff="3.0TD", margin=8, **energy):
    request = OfferRequest(tariff, Period.parse(days), margin, DAY, **(energy or {"annual_kwh": 100_000}))
    return price_offer(Snapshot.of(home), request)


def written(path, *lines, encoding="utf-8"):
    path.write_text("\n".join(lines), encoding)
    return path


def test_a_flat_market_gives_the_price_worked_by_hand_from_what_was_public(market):
    store_flat(market, "2025-05-16/2025-12", price_es=999, ancillary_price=99)
    offer = offered(market)
    assert offer.output()["period"].tolist() == ["P1", "P2", "P3", "P4", "P5", "P6", "all"]
    assert offer.periods["price_eur_mwh"].tolist() == pytest.approx([PRICE] * 7)
    assert offer.total[["price_without_tolls_eur_mwh", "margin"]].tolist() == pytest.approx([PRICE - 30, 8])
    assert offer.total[[*COSTS, "margin"]].sum() == pytest.approx(PRICE)
    assert offer.total["mwh"] == pytest.approx(100 * 184 / 365, rel=1e-3)
    assert offer.months["busbar_mwh"].sum() == pytest.approx(1.25 * offer.total["mwh"])


@pytest.mark.parametrize(
    ("days", "is_told"), [("2025-H2", False), ("2025-Q4", True), ("2025-07/2026-03", True)]
)
def test_a_supply_for_part_of_a_long_quote_is_told_that_it_lacks_its_season(market, days, is_told):
    assert any(notice.subject == "quotes" for notice in offered(market, days).notices) == is_told


def test_the_last_three_months_of_ancillary_services_stand_beside_the_years(market):
    store_flat(market, "2025-02/2025-04", ancillary_price=22)
    offer = offered(market)
    assert (offer.total["ancillary"], offer.recent_ancillary) == pytest.approx((10, 22))
    assert offer.price_at_recent_ancillary == pytest.approx(PRICE + 12 * 1.25 / 0.985)


def test_a_period_without_hours_or_a_month_without_a_quote_has_no_price(market):
    assert offered(market, "2025-07").periods["price_eur_mwh"].dropna().index.tolist() == [
        "P1",
        "P2",
        "P6",
        "all",
    ]
    offer = offered(market, "2026-07/2027-06")
    assert not offer.is_priced
    assert (subjects(offer, Severity.DEGRADED), "rates" in subjects(offer, Severity.WARNING)) == (
        {"quotes"},
        True,
    )
    assert "not known" in render(offer_page(offer))


def test_a_curve_keeps_its_hours_and_nothing_of_it_stays_in_the_home(market, tmp_path):
    curve = flat(10, "2024-03-01", "2025-06-30")
    clock = curve.index.tz_convert(MADRID)
    curve[(clock.hour >= 8) & (clock.day_of_week < 5)] = 0.001
    curve[clock.date > DAY] = 5000
    file = tmp_path / "Bar Pepe.csv"
    curve.rename("kwh").rename_axis("timestamp").to_csv(file)
    before = set(market.root.rglob("*"))
    offer = offered(market, curve=file)
    assert offer.periods.loc["P6", "mwh"] == pytest.approx(offer.total["mwh"], rel=1e-3)
    assert offer.total["mwh"] == pytest.approx(0.01 * (52 * 24 + 132 * 8), rel=0.01)
    assert set(market.root.rglob("*")) == before
    assert "Pepe" not in render(offer_page(offer))


def test_a_short_curve_warns_and_a_file_that_is_no_curve_is_refused(market, tmp_path):
    flat(10, "2025-03-01", "2025-04-30").rename("kwh").rename_axis("timestamp").to_csv(
        file := tmp_path / "a.csv"
    )
    offer = offered(market, curve=file)
    assert offer.total["mwh"] == pytest.approx(44.17, rel=0.01)
    assert "prospect" in subjects(offer, Severity.WARNING)
    with pytest.raises(BadFile, match="unit in its heading"):
        offered(market, curve=written(file, "timestamp,consumo", "2025-03-01 00:00,5", "2025-03-01 01:00,5"))


def cnmc_rows(months=MONTHS, tariff="018", wh="100000,200000,300000,0,0,0"):
    return [f"{CUPS}0F,{month.first - pd.Timedelta(days=1)},{month.last},{tariff},{wh}" for month in months]


def test_sips_gives_the_newest_years_energy_by_month_and_period_in_either_layout(market, tmp_path):
    later = cnmc_rows([Period.parse("2025-05")], wh="9,9,999999999,0,0,0")
    cnmc = written(tmp_path / "cnmc.csv", CNMC.upper(), *later, *cnmc_rows()[::-1], cnmc_rows()[-1])
    rows = [f"{CUPS};José Ruiz;{m.first:%d/%m/%Y};{m.last:%d/%m/%Y};2.0TD;100;200;300,0;;;" for m in MONTHS]
    vendor = written(tmp_path / "vendor.csv", "Consulta SIPS", "", VENDOR, *rows, encoding="cp1252")
    for file in (cnmc, vendor):
        offer = offered(market, "2025-07/2026-06", "2.0TD", sips=file)
        assert offer.periods["mwh"].tolist() == pytest.approx([1.2, 2.4, 3.6, 7.2])
        assert offer.months["mwh"].tolist() == pytest.approx([0.6] * 12)
        assert "prospect" not in subjects(offer, Severity.WARNING)


def test_a_period_without_energy_still_has_a_price_and_a_short_extract_warns(market, tmp_path):
    offer = offered(
        market, sips=written(tmp_path / "a.csv", CNMC, *cnmc_rows(MONTHS[3:], "019", "0,0,0,0,0,5000"))
    )
    assert offer.periods["mwh"].tolist() == pytest.approx([0, 0, 0, 0, 0, 0.03, 0.03])
    assert offer.periods["price_eur_mwh"].tolist() == pytest.approx([PRICE] * 7)
    short = offered(market, tariff="2.0TD", sips=written(tmp_path / "a.csv", CNMC, *cnmc_rows(MONTHS[-3:])))
    assert short.total["mwh"] == pytest.approx(1.8 * 184 / 89, rel=0.01)
    assert "prospect" in subjects(short, Severity.WARNING)


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        (cnmc_rows(MONTHS[-1:], "019"), "line 2: '019'"),
        (cnmc_rows(MONTHS[-1:], wh="1,-2,3,0,0,0"), "line 2: '-2'"),
        (cnmc_rows(MONTHS[-1:], wh="1,2,3,4,0,0"), "line 2: '4'"),
        (cnmc_rows(MONTHS[-1:], wh="1,n/a,3,,,"), "line 2: .* no energy"),
        (cnmc_rows([Period.parse("2025-06")]), "no reading up to"),
        ([], "no reading up to"),
    ],
)
def test_a_faulty_extract_says_where(market, tmp_path, rows, cause):
    with pytest.raises(BadFile, match=cause):
        offered(market, tariff="2.0TD", sips=written(tmp_path / "a.csv", CNMC, *rows))


def test_the_sheet_has_prices_and_the_power_term_and_neither_margin_nor_holder(market, tmp_path):
    extract = written(tmp_path / "202505_SIPS2_CONSUMOS_peninsular.csv", CNMC, *cnmc_rows())
    headings = "cups,nombreTitular,potenciasContratadasEnWP1,potenciasContratadasEnWP2"
    written(tmp_path / "202505_SIPS2_PS_peninsular.csv", headings, f"{CUPS},José Ruiz,4600,5750")
    offer = offered(market, "2026-H1", "2.0TD", margin=7.77, sips=extract)
    assert offer.power["eur"].tolist() == pytest.approx(
        np.array([4.6 * 27.704413, 5.75 * 0.725423]) * 181 / 365
    )
    sheet = write_sheet(market, offer).read_text().partition("<body>")[2]
    assert f"{offer.periods.loc['P1', 'price_eur_mwh'] / 1000:.6f}".replace(".", ",") in sheet
    assert not [word for word in ("Ruiz", CUPS, "7,77", "argen", "oste") if word in sheet]


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"tariff": "4.0"}, "--tariff"),
        ({"days": "2025"}, "--from"),
        ({"margin": float("nan")}, "--margin"),
        ({"annual_kwh": 0}, "--annual-kwh"),
        ({"annual_kwh": 5, "sips": "a.csv"}, "one of"),
        ({"annual_kwh": 5, "power_kw": [1, 2]}, "--power"),
    ],
)
def test_a_request_that_cannot_be_priced_names_its_option(home, changes, named):
    with pytest.raises(VisperaError, match=named):
        offered(home, **changes)


def test_the_worked_offer(home, real_data):
    """It takes K and the initial profile of the days of supply, which the command cannot know on the day."""
    hindsight = Snapshot.of(store_real_costs(home, real_data))
    days, then = Period.parse("2024-07/2025-06"), hindsight.at_noon(date(2024, 6, 15))
    levels = np.array([90, 80, 55, 40, 45, 60, 75, 75, 75, 75, 80, 80])
    daily = pd.Series(levels[days.dates().month - 1], days.dates())
    market = then.price_shape.spread(daily, days)
    terms = CostTerms(
        **vars(cost_terms(then, days)[0]) | {"loss_share": cost_terms(hindsight, days)[0].loss_share}
    )
    profile = stored(hindsight.view, "p_3_0td", days).to_numpy()
    table = by_period(
        Supply(then, "3.0TD", days), 100 * profile / profile.sum(), market, terms[TARIFFS.index("3.0TD")], 10
    )
    prices = [188.34, 161.36, 130.04, 109.43, 94.75, 106.39, 126.19]
    assert table["mwh"].tolist() == pytest.approx(
        [12.084, 13.306, 11.813, 13.599, 5.331, 43.866, 100], abs=6e-4
    )
    assert table["price_eur_mwh"].tolist() == pytest.approx(prices, abs=0.006)
    build_up = [70.55, 10.67, 0.31, 0.21, 1.00, 14.93, 1.11, 1.66, 15.74]
    assert table.loc["all", list(COSTS)].tolist() == pytest.approx(build_up, abs=0.006)

    store_quotes(
        home, {"2024-06-13": {str(month): levels[month.first.month - 1] for month in days.split("month")}}
    )
    on_the_day = price_offer(hindsight, OfferRequest("3.0TD", days, 10, then.day, 100_000))
    assert on_the_day.periods["price_eur_mwh"].tolist() == pytest.approx(prices, abs=0.5)
