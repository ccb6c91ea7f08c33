from datetime import date

import numpy as np

from tests.portfolio.builders import flat, register, since, store
from vispera.core.notices import Severity, texts
from vispera.portfolio.notices import status_notices
from vispera.portfolio.portfolio import Portfolio
from vispera.portfolio.roster import Roster
from vispera.portfolio.settings import PortfolioSettings
from vispera.portfolio.status import SupplyStatus, supply_status

DAY = date(2025, 2, 19)
ON_TIME = flat(100, "2024-11-01", "2025-02-17")


def notices_of(home):
    """From blocks of two points, each of which is forecast at 2.4 MWh if it is active."""
    portfolios = map(Portfolio.of, Roster.load(home, PortfolioSettings(), DAY, DAY).blocks(2))
    status = SupplyStatus.of_blocks([supply_status(block, block.as_of(DAY)) for block in portfolios])
    return status_notices(status, np.where(status.active, 2400, np.nan), PortfolioSettings())


def test_usual_lateness_is_a_figure(home):
    store(home, a=ON_TIME, b=ON_TIME, c=ON_TIME[: -24 * 3], d=ON_TIME[: -24 * 18])
    (notice,) = notices_of(home)
    assert notice.severity == Severity.INFO
    assert "2 supply points (4.8 MWh, 50% of the energy), by up to 18 days" in notice.text


def test_what_asks_for_action_is_a_warning_with_its_energy(home):
    stopped = ON_TIME[: -24 * 40]
    shut = ON_TIME.mask(since(ON_TIME, "2025-01-10"), 0) * 2
    store(home, a=ON_TIME, b=ON_TIME, listed=stopped, shut=shut, unlisted=stopped / 10)
    register(home, "supply_point\nlisted\n")
    overdue, idle, lapsed = texts(notices_of(home))
    assert "over 21 days late for 1 supply point (2.4 MWh, 33% of the energy)" in overdue
    assert "is 0 for 1 supply point (formerly 4.8 MWh a day)" in idle
    assert "leaves out 1 supply point (formerly 240 kWh a day)" in lapsed
