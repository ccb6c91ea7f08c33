"""The bid's check on a page, and the supply points behind a jump."""

import pandas as pd

from vispera.consumption.bidding.check.jumps import BidCheck, Comparison
from vispera.reports.page import Block, PageTable

POINTS_SHOWN = 15


def check_blocks(check: BidCheck, *, with_points: bool) -> list[Block]:
    if not check.comparisons:
        return ["The bid could not be checked: there are no recent bids or readings for like days."]
    if not check.jumps:
        return [_comparisons_table(check, "The check found no unexplained jump")]
    jump = check.jumps[0]
    return [
        f"The bid failed its check: the customers' use differs by {jump.change_kwh / 1000:+,.2f} MWh from "
        "what was expected. If that is right, send the bid. If not, correct the register or the curves and "
        "run the command again.",
        *([_points_table(jump)] if with_points else []),
        _comparisons_table(check, "Every comparison of the check"),
    ]


def _points_table(jump: Comparison) -> PageTable:
    change = jump.points["kwh"] - jump.points["expected_kwh"]
    points = jump.points.loc[change[change != 0].abs().nlargest(POINTS_SHOWN).index]
    table = pd.DataFrame(
        {
            "Supply point": points.index,
            "Expected, kWh": points["expected_kwh"],
            "In this bid, kWh": points["kwh"],
            "Change, kWh": change[points.index],
        }
    )
    return PageTable(table, f"{jump.title}: the largest changes", decimals=0)


def _comparisons_table(check: BidCheck, caption: str) -> PageTable:
    rows = [
        {
            "Comparison": comparison.title,
            "Points": len(comparison.points),
            "Change, MWh": comparison.change_kwh / 1000,
            "Of the day, %": 100 * comparison.share,
            "Allowed, %": round(100 * comparison.tolerance),
        }
        for comparison in check.comparisons
    ]
    return PageTable(pd.DataFrame(rows), caption, folded=True)
