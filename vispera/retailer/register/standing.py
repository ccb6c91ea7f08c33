"""Which rows of the register are customers of the peninsula's market."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from datetime import date, timedelta

from vispera.market.calendar import today
from vispera.market.provinces import PROVINCES
from vispera.retailer.register.codes import is_cups
from vispera.retailer.register.places import province_of_island
from vispera.retailer.register.reading import SupplyContract
from vispera.tables.schema import RowDoubts
from vispera.tables.schema.rows import names_a_total

_OFF_THE_PENINSULA = ("ES-CN", "ES-IB", "ES-CE", "ES-ML")
_ISLANDS_CODES = ("ES00315", "ES00316")  # how the CUPS of the Balearics and the Canaries usually start
_LONGEST_NOTICE = timedelta(days=62)  # a last day further ahead is the end of a term, not that of leaving
_WAIT_FOR_A_CODE = timedelta(days=45)  # a newcomer may be entered by name

_ENDED = "the status says that the supply has ended, but it is still counted. Give the day on which it ended"
_READ_YET_NEVER = (
    "the status says that the supply never began, but its curve is stored, so it is counted. Give its last "
    "day, or the status 'excluded'"
)
_ISLANDS = "it is on the islands, or in Ceuta or Melilla, whose energy the auction does not sell"
_MAYBE_ISLANDS = "its CUPS starts like those of the islands, and it is counted. Give its province"
_NO_CUSTOMER = "it has no CUPS and no readings, and is counted as a customer. Delete it, or give its status"


def without_never_supplied(
    contracts: Sequence[SupplyContract], read: Collection[str]
) -> list[SupplyContract]:
    """`read` are the points that have a curve, which would be bid even without their row."""
    return [each for each in contracts if each.status != "never" or each.supply_point in read]


def judged(
    contracts: Sequence[SupplyContract], read: Collection[str], day: date, doubts: RowDoubts
) -> list[SupplyContract]:
    """A row that is left out becomes a contract for no day. Rows that ended before `day` raise no doubt."""
    on_the_peninsula = [each for each in contracts if not _is_off_the_peninsula(each)]
    odd = _unlike_the_others({each.supply_point for each in contracts})
    kept = []
    for contract in contracts:
        is_away = _is_off_the_peninsula(contract)
        is_out = contract.status == "excluded" or (is_away and on_the_peninsula)
        kept.append(replace(contract, first_day=date.min, last_day=date.min) if is_out else contract)
        if contract.last_day < day or contract.status == "excluded":
            continue
        if is_out:
            doubts.warn(
                contract.line, f"{_ISLANDS}, so it is left out. Confirm that with the status 'excluded'"
            )
        elif is_away:
            doubts.degrade(contract.line, f"{_ISLANDS}. It is counted, as all are there. Do not send the bid")
        elif doubt := _doubt(contract):
            doubts.degrade(contract.line, doubt)
        elif not (contract.status or contract.supply_point in read):
            is_odd = contract.supply_point in odd and day - contract.first_day > _WAIT_FOR_A_CODE
            if is_odd or names_a_total(contract.supply_point):
                doubts.degrade(contract.line, _NO_CUSTOMER)
    return kept


def _is_off_the_peninsula(contract: SupplyContract) -> bool:
    province = contract.place and (PROVINCES.get(contract.place) or province_of_island(contract.place))
    return (province.calendar if province else contract.region) in _OFF_THE_PENINSULA


def _unlike_the_others(codes: set[str]) -> set[str]:
    """Those that are no CUPS, if some are; or else the only one without a digit."""
    if cups := set(filter(is_cups, codes)):
        return codes - cups
    words = {code for code in codes if not any(map(str.isdigit, code))}
    return words if len(words) == 1 < len(codes - words) else set()


def _doubt(contract: SupplyContract) -> str:
    """Why a row that is counted may be no customer."""
    if contract.status == "ended" and contract.last_day > today() + _LONGEST_NOTICE:
        return _ENDED
    if contract.status == "never":
        return _READ_YET_NEVER
    if contract.supply_point.startswith(_ISLANDS_CODES) and not (contract.place or contract.region):
        return _MAYBE_ISLANDS
    return contract.doubt
