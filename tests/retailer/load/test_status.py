from datetime import date

import numpy as np
import pytest

from tests.consumption.builders import DAY, flat, register, since, store_curves
from vispera.core.errors import BadFile
from vispera.core.notices import Severity, texts
from vispera.market.periods import Period
from vispera.retailer.load.block import PanelBlock
from vispera.retailer.load.status import status_notices, supply_status
from vispera.retailer.settings import ConsumptionSettings
from vispera.retailer.snapshot import Snapshot


def status_of(home):
    panel = Snapshot.of(home).panel(Period(DAY, DAY))
    block = PanelBlock.read(panel)
    return panel.points, supply_status(block, block.as_of(DAY), np.zeros(len(panel.points), dtype=int))


def test_the_panel_alone_says_who_is_supplied_and_how_late(home):
    store_curves(home, a=flat(1), late=flat(1, last=date(2025, 2, 12)), left=flat(1))
    register(home, "supply_point,last_day\nleft,2025-02-18\nnew,\n")
    points, status = status_of(home)
    assert list(points[status.supplied]) == ["a", "late", "new"]
    assert list(points[status.never_read]) == ["new"]
    assert list(status.days_late[:2]) == [0, 5]


def test_the_settings_refuse_an_unknown_key(home):
    home.root.mkdir(exist_ok=True)
    home.settings_file.write_text("[consumption]\nlag_days = 5\nleast_cost = true\n")
    assert ConsumptionSettings.of(home).lag_days == 5
    home.settings_file.write_text("[consumption]\nlag_day = 5\n")
    with pytest.raises(BadFile, match="lag_day"):
        ConsumptionSettings.of(home)


@pytest.mark.parametrize(("last_day", "supplied"), [("2024-06-30", ["profiled"]), ("", [])])
def test_stale_curves_stop_the_bid_unless_their_customers_have_left(home, last_day, supplied):
    store_curves(home, old=flat(1, date(2024, 6, 1), date(2024, 6, 30)))
    register(home, f"supply_point,last_day,annual_kwh\nold,{last_day},\nprofiled,,3000\n")
    points, status = status_of(home)
    assert list(points[status.supplied]) == supplied


ON_TIME = flat(100, date(2024, 11, 1))


def notices_of(home):
    """Each point is forecast at 2.4 MWh if it is active."""
    _, status = status_of(home)
    return status_notices(status, np.where(status.active, 2400, np.nan), ConsumptionSettings())


def test_usual_lateness_is_a_figure(home):
    store_curves(home, a=ON_TIME, b=ON_TIME, c=ON_TIME[: -24 * 3], d=ON_TIME[: -24 * 18])
    (notice,) = notices_of(home)
    assert notice.severity == Severity.INFO
    assert "2 supply points (4.8 MWh, 50% of the energy), by up to 18 days" in notice.text


def test_what_asks_for_action_is_a_warning_with_its_energy(home):
    stopped = ON_TIME[: -24 * 40]
    shut = ON_TIME.mask(since(ON_TIME, date(2025, 1, 10)), 0) * 2
    store_curves(home, a=ON_TIME, b=ON_TIME, listed=stopped, shut=shut, unlisted=stopped / 10)
    register(home, "supply_point\nlisted\n")
    overdue, idle, lapsed = texts(notices_of(home))
    assert "over 21 days late for 1 supply point (2.4 MWh, 33% of the energy)" in overdue
    assert "is 0 for 1 supply point (formerly 4.8 MWh a day)" in idle
    assert "leaves out 1 supply point (formerly 240 kWh a day)" in lapsed
