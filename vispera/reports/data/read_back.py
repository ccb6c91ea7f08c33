"""What was understood of the user's three tables, in sentences. None names a customer or its code."""

from calendar import day_abbr
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from datetime import date
from itertools import groupby

from vispera.core.wording import counted
from vispera.market.periods import Period
from vispera.retailer.adjustments import WHOLE_DAY, Adjustment
from vispera.retailer.contracts import ForwardContract
from vispera.retailer.register.reading import SupplyContract
from vispera.sources.meters.curves import PORTFOLIO


def register_lines(contracts: Sequence[SupplyContract], day: date, default_tariff: str) -> Iterator[str]:
    """The points that are supplied on `day`, by tariff and by pricing."""
    supplied = [each for each in contracts if each.first_day <= day <= each.last_day]
    placed = sum(bool(each.place) for each in supplied)
    yield f"{counted(len(supplied), 'supply point')}, {placed:,} with a place for the weather, on {day}."
    yield from _totals(supplied, lambda each: each.tariff or f"No tariff, so {default_tariff}")
    yield from _totals(supplied, lambda each: _pricing(each, day))
    points = {each.supply_point for each in contracts if each.line} - {each.supply_point for each in supplied}
    joining = points & {each.supply_point for each in contracts if each.first_day > day}
    if points:
        yield f"Besides, {len(joining):,} to come, and {len(points - joining):,} gone or left out."


def contract_lines(contracts: Sequence[ForwardContract]) -> Iterator[str]:
    yield f"{counted(len(contracts), 'contract')}."
    for each in contracts:
        deal = f"{'sells' if each.mw < 0 else 'buys'} {abs(each.mw):g} MW of {each.profile}"
        settled = "physical, so it changes the bid" if each.physical else "financial"
        traded = f", and was traded on {each.trade_date}" if each.trade_date else ""
        yield (
            f"Line {each.line}, {each.name!r}, {deal} {_days(each.delivery)} at {each.price:.2f} EUR/MWh. "
            f"It is {settled}{traded}."
        )


def adjustment_lines(rows: Sequence[Adjustment]) -> Iterator[str]:
    """A line of the file that has weekdays is several `rows`."""
    by_line = [list(runs) for _, runs in groupby(rows, lambda row: row.line)]
    yield f"{counted(len(by_line), 'row')}."
    for runs in by_line:
        row, days = runs[0], _days(Period(runs[0].days.first, runs[-1].days.last))
        if len(runs) > 1:
            weekdays = sorted({weekday for run in runs[:7] for weekday in run.days.dates().day_of_week})
            days += f", on {', '.join(day_abbr[weekday] for weekday in weekdays)}"
        spans = " and ".join(f"{_clock(start)}-{_clock(end)}" for start, end in row.spans)
        who = "the portfolio" if row.supply_point == PORTFOLIO else "one supply point"
        hours = "all day" if row.spans == (WHOLE_DAY,) else f"at {spans}"
        yield f"Line {row.line}: {who} {_change(row)} {days}, {hours}."


def _totals(contracts: Sequence[SupplyContract], group_of: Callable[[SupplyContract], str]) -> Iterator[str]:
    groups = defaultdict(list)
    for contract in contracts:
        groups[group_of(contract)].append(contract.annual_kwh)
    for group, energies in sorted(groups.items()):
        stated = [kwh for kwh in energies if kwh is not None]
        some = "" if len(stated) == len(energies) else f" stated by {len(stated):,}"
        kwh = f"{sum(stated):,.0f}".replace(",", " ")  # a Spanish reader takes a comma for decimals
        energy = f"{kwh} kWh a year{some}" if stated else "no energy stated"
        yield f"{group}: {counted(len(energies), 'point')}, {energy}."


def _pricing(contract: SupplyContract, day: date) -> str:
    if contract.terms.fixed_until < day:
        return "Indexed"
    return (contract.terms.pricing or "no pricing, so fixed").capitalize()


def _change(row: Adjustment) -> str:
    if row.kw:
        return f"draws {abs(row.kw):g} kW {'more' if row.kw > 0 else 'less'}"
    return f"draws {100 * row.factor:g}% of its usual load" if row.factor else "stops"


def _days(days: Period) -> str:
    return f"on {days.first}" if len(days) == 1 else f"from {days.first} to {days.last}"


def _clock(minutes: int) -> str:
    return "{:02}:{:02}".format(*divmod(minutes, 60))
