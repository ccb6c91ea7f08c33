from datetime import date

import pytest

from vispera.core.errors import BadFile
from vispera.core.notices import Severity
from vispera.market.calendar import DAY, iso_local, periods
from vispera.market.horizon import Horizon
from vispera.market.periods import Period
from vispera.retailer.contracts import Contracts

LONG_DAY = date(2025, 10, 26)
WEEKEND = Horizon(Period.parse("2025-10-24/2025-10-26"))


def held(folder, row, tables=()):
    (folder / "profiles").mkdir(exist_ok=True)
    for name, text in dict(tables).items():
        (folder / name).write_text(text)
    (folder / "contracts.csv").write_text(f"first_day,last_day,price,mw,profile,settlement,programme\n{row}")
    return Contracts.read(folder / "contracts.csv").known_on(LONG_DAY - DAY)


def table(heading, starts, values):
    return "\n".join([f"timestamp,{heading}", *map("{},{}".format, iso_local(starts), values)])


def test_a_named_shape_goes_by_the_kind_of_day(tmp_path):
    shape = "Hora;Laborable;Sábado;Notas\n" + "".join(f"{hour};{hour};0,5;ok\n" for hour in range(24, 0, -1))
    contracts = held(tmp_path, "2025,2025,50,2,TARDE,,", {"profiles/Tarde.csv": shape})
    assert contracts.held[0].hourly_mwh(WEEKEND).tolist() == [*range(2, 50, 2), *[1] * 49]


def test_a_profile_by_the_hour_must_cover_its_contracts(tmp_path):
    wind = {"profiles/wind.csv": table("mwh", periods(LONG_DAY, minutes=60), range(25))}
    contracts = held(tmp_path, f"{LONG_DAY},{LONG_DAY},50,2,wind,physical,", wind)
    assert contracts.physical_mw(LONG_DAY).tolist()[::4] == list(range(0, 50, 2))
    with pytest.raises(BadFile, match=r"wind\.csv.*2025-10-27T00:00"):
        held(tmp_path, f"{LONG_DAY},{LONG_DAY + DAY},50,2,wind,,")


@pytest.mark.parametrize("sign", [1, -1])
def test_a_programme_replaces_the_profile_where_it_has_a_value(tmp_path, sign):
    plant = {"plant.csv": table("Programa (kW)", periods(LONG_DAY), range(0, 1000, 10))}
    contracts = held(tmp_path, f"2025,2025,50,{2 * sign},,physical,plant.csv", plant)
    assert (sign * contracts.physical_mw(LONG_DAY)).tolist() == pytest.approx([n / 100 for n in range(100)])
    assert sign * contracts.held[0].hourly_mwh(WEEKEND).sum() == pytest.approx(2 * 48 + 49.5 / 4)
    assert not contracts.notices
    assert [notice.severity for notice in contracts.known_on(LONG_DAY).notices] == [Severity.WARNING]


@pytest.mark.parametrize("programme", [{}, {"plant.csv": "timestamp,mw\nyesterday,1"}])
def test_a_programme_that_cannot_be_read_does_not_stop_the_bid(tmp_path, programme):
    contracts = held(tmp_path, "2025,2025,50,2,,physical,plant.csv", programme)
    assert set(contracts.physical_mw(LONG_DAY)) == {2}
    assert [notice.severity for notice in contracts.notices] == [Severity.DEGRADED]


@pytest.mark.parametrize(
    ("row", "shape", "fault"),
    [
        ("2025,2025,50,2,demand,physical,", "", "line 2"),
        ("2025,2030,50,2,demand,,", "", "line 2"),
        ("2025,2025,50,2,other,,", "", "line 2"),
        ("2025,2025,50,2,own,,", "hour,working\n1,1", "each hour"),
        ("2025,2025,50,2,own,,", "hour,working\n" + "".join(f"{n},{n - 1}\n" for n in range(24)), "line 2"),
    ],
)
def test_hours_that_cannot_be_known_are_refused(tmp_path, row, shape, fault):
    with pytest.raises(BadFile, match=fault):
        held(tmp_path, row, {"profiles/own.csv": shape})
