from datetime import date

import numpy as np
import openpyxl
import pytest

from tests.consumption.builders import by_point, flat, office, register, store_curves
from vispera.core.errors import VisperaError
from vispera.core.notices import Severity, worst
from vispera.market.cups import check_letters
from vispera.retailer.register.matching import match_to_curves
from vispera.retailer.register.reading import SupplyContract
from vispera.retailer.settings import ConsumptionSettings
from vispera.retailer.snapshot import Snapshot

LAST_READ = date(2025, 2, 17)


def cups(digits):
    return f"ES{digits}{check_letters(digits)}"


SHOP, NEIGHBOUR, MILL = cups("0031405012345678"), cups("0031405012345679"), cups("0021000098765432")


def match(rows, curves):
    contracts = [
        SupplyContract(row, line=line) if isinstance(row, str) else row for line, row in enumerate(rows, 2)
    ]
    matched, notices = match_to_curves(contracts, dict.fromkeys(curves, LAST_READ), "register.csv")
    assert not any("ES00" in notice.text for notice in notices)
    codes = [contract.supply_point for contract in matched]
    supplied = [contract.supply_point for contract in matched if contract.last_day > LAST_READ]
    return sorted([*supplied, *(set(curves) - set(codes))]), notices


def slips(code):
    """Each character changed, dropped, doubled and swapped with the next, and other usual slips."""
    for at in range(len(code)):
        before, character, after = code[:at], code[at], code[at + 1 :]
        yield from (
            before + other + after for other in ("7" if character.isdigit() else "X", "", character * 2)
        )
        yield before + after[:1] + character + after[1:]
    yield from (code[:18], code[2:], code[:18] + "AA", code + "0", code + "OF", code.replace("0", "O"))


@pytest.mark.parametrize("others", [[MILL], [MILL, NEIGHBOUR]])
def test_no_slip_in_the_register_makes_another_customer(others):
    for slip in set(slips(SHOP)) - {SHOP}:
        supplied, notices = match([slip, *others], [SHOP, *others])
        assert supplied == sorted([SHOP, *others]), slip
        assert "line 2:" in notices[0].text, slip


def test_no_slip_in_a_meter_file_makes_another_customer():
    for slip in set(slips(SHOP)) - {SHOP}:
        assert match([SHOP, MILL], [slip, MILL])[0] == sorted([slip, MILL]), slip
        assert match([SHOP, MILL], [slip, SHOP, MILL])[0] == sorted([SHOP, MILL]), slip
        assert match([], [slip, SHOP])[0] == [SHOP], slip


def test_a_mistyped_row_beside_the_right_one_is_left_out():
    supplied, notices = match([SHOP, SHOP[:-1] + "X"], [SHOP])
    assert (supplied, worst(notices)) == ([SHOP], Severity.DEGRADED)


def test_a_mistyped_row_of_a_new_tariff_follows_the_old_one():
    old = SupplyContract(SHOP, "2.0TD", last_day=date(2024, 12, 31))
    new = SupplyContract(SHOP[:-1] + "X", "3.0TD", first_day=date(2025, 1, 1))
    supplied, notices = match([old, new], [SHOP])
    assert (supplied, worst(notices)) == ([SHOP], Severity.WARNING)


def test_a_code_beyond_recognition_is_left_out_while_a_curve_has_no_contract():
    garbled = SHOP.replace("1234", "9876")
    supplied, notices = match([garbled], [SHOP])
    assert (supplied, worst(notices)) == ([SHOP], Severity.DEGRADED)
    supplied, notices = match([garbled, MILL], [MILL])
    assert (supplied, worst(notices)) == (sorted([garbled, MILL]), Severity.WARNING)


def test_a_valid_cups_next_to_a_curve_without_a_contract_is_counted_once_unless_it_is_new():
    supplied, notices = match([NEIGHBOUR], [SHOP])
    assert (supplied, worst(notices)) == ([SHOP], Severity.DEGRADED)
    newcomer = SupplyContract(NEIGHBOUR, first_day=date(2025, 2, 10))
    assert match([newcomer], [SHOP]) == ([SHOP, NEIGHBOUR], [])
    assert match([NEIGHBOUR, SHOP], [SHOP]) == ([SHOP, NEIGHBOUR], [])


def test_names_match_but_for_their_spelling_and_no_further():
    assert match(["PANADERIA 1", "7"], ["Panadería-1", "007"])[0] == ["007", "Panadería-1"]
    supplied, (notice,) = match(["shop-2"], ["shop-1"])
    assert supplied == ["shop-1", "shop-2"]
    assert "counted twice" in notice.text


@pytest.mark.parametrize(
    "written", [SHOP + "0F", SHOP.lower(), SHOP[:-1] + "X", SHOP.replace("1234", "1324")]
)
def test_the_forecast_is_that_of_the_clean_register(home, written):
    store_curves(home, **{SHOP: flat(1000), MILL: flat(500)})
    register(home, f"cups,annual_kwh\n{written},8760000\n{MILL},4380000\n")
    assert by_point(home).sum().to_dict() == pytest.approx({SHOP: 24_000, MILL: 12_000})


def test_a_customer_who_has_left_under_spanish_headings_is_not_forecast(home):
    store_curves(home, **{SHOP: flat(100), MILL: flat(50)})
    rows = f"{SHOP};6.1TD;Madrid;01/01/2025;;800000\n{MILL};6.1TD;Madrid;01/01/2025;18/02/2025;800000\n"
    register(home, "CUPS;Tarifa ATR;CCAA;Fecha inicio;Fecha fin;Consumo anual\n" + rows)
    assert np.nansum(by_point(home)) == pytest.approx(2400)


def test_cv_keeps_valencias_holiday(home):
    curve = office(date(2025, 9, 17), date(2025, 10, 7))
    store_curves(home, **{SHOP: curve, MILL: curve})
    register(home, f"CUPS;Comunidad\n{SHOP};VC\n{MILL};CV\n")
    assert by_point(home, day=date(2025, 10, 9)).sum().tolist() == pytest.approx([2400, 2400])


def test_the_home_may_keep_a_workbook(home):
    store_curves(home, **{SHOP: flat(1)})
    book = openpyxl.Workbook()
    book.active.append(["CUPS", "Tarifa"])
    book.active.append([SHOP, "6.1TD"])
    book.save(home.root / "Supply_points.xlsx")
    assert Snapshot.of(home).register().contracts == [SupplyContract(SHOP, "6.1TD")]


def test_a_region_given_as_the_default_calendar_is_not_taken_for_a_country(home):
    store_curves(home, **{SHOP: flat(1)})
    with pytest.raises(VisperaError, match="write ES-MD"):
        Snapshot.of(home, ConsumptionSettings(holidays="MD")).register()
