"""Matching the register's contracts to the stored curves, so that no customer is counted twice.

A curve without a contract is a customer, and so is a contract without a curve. A slip in a code would
therefore make two customers of one.
"""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from functools import cached_property

from vispera.core.notices import Notice
from vispera.core.wording import counted
from vispera.retailer.register.codes import (
    is_cups,
    is_valid_cups,
    neighbours,
    one_slip_apart,
    same_but_for_spelling,
)
from vispera.retailer.register.reading import REGISTER, SupplyContract
from vispera.tables.schema import RowDoubts

READINGS_DUE_WITHIN = timedelta(days=45)  # billed curves come monthly, and some days late
LONGEST_NOTICE = timedelta(days=3 * 366)  # a customer that is read today does not join later than this

_MATCHED = (
    "the code is nearly that of a curve or of another row, and the two are counted as one. Correct the code"
)
_GUESSED = (
    "the CUPS has no readings and is nearly that of a curve with no contract, so the two are counted as "
    "one. Correct the CUPS, or give the curve a row of its own"
)
_LEFT_OUT = (
    "the CUPS has wrong check letters and no readings, and is left out, as it may be a customer who is "
    "counted already. Correct the CUPS"
)
_REPEATED = (
    "the code is nearly that of another row for the same days, so this row is left out. Correct or remove it"
)
_WRONG_LETTERS = "the CUPS has wrong check letters, so its curve will not be found. Correct it"
_UNREAD = (
    "the contract has no readings, while some curves have no contract. If one of those is this customer's, "
    "it is counted twice: give each curve a row, with its code as in the meter files"
)
_STILL_READ = (
    "the contract is long over or years away, so the customer is left out, yet its curve still arrives. "
    "If it is supplied, correct the dates"
)


def match_to_curves(
    contracts: Sequence[SupplyContract], last_read: Mapping[str, date], file_name: str
) -> tuple[list[SupplyContract], list[Notice]]:
    """The contracts under their curves' codes. `last_read` has the last day of each stored curve.

    A curve that is a mistyped copy of another gets a contract for no day, so that it is never supplied.
    """
    matching = _Matching(last_read, RowDoubts(REGISTER.subject, file_name))
    for contract in contracts:
        matching.by_code[contract.supply_point].append(contract)
    matching.match_slips_to_curves()
    matching.match_slips_to_other_rows()
    matching.match_neighbours()
    matching.judge_the_rest()
    matching.check_dates()
    copies = matching.mistyped_copies()
    matched = [contract for own in matching.by_code.values() for contract in own]
    matched += [SupplyContract(code, last_day=date.min) for code in copies]
    notices = matching.doubts.notices()
    if recent := [code for code in copies if last_read[code] >= matching.due_day]:
        text = (
            f"Left out: {counted(len(recent), 'curve')} whose CUPS has wrong check letters and is nearly "
            "that of another curve. Correct it in the meter file, and import that again."
        )
        notices.append(Notice.warning(REGISTER.subject, text))
    return sorted(matched, key=lambda contract: (contract.supply_point, contract.first_day)), notices


@dataclass
class _Matching:
    """The steps go from the surest match to the least sure. Each takes what the earlier ones left."""

    last_read: Mapping[str, date]
    doubts: RowDoubts
    by_code: dict[str, list[SupplyContract]] = field(default_factory=lambda: defaultdict(list))

    def match_slips_to_curves(self) -> None:
        for code, curve in _sole(same_but_for_spelling(self._unread(), self._uncontracted())).items():
            self._move(code, curve)
        near = one_slip_apart(self._unread(), self._uncontracted())
        told_by_letters = {
            code: [curve for curve in curves if is_valid_cups(code) != is_valid_cups(curve)]
            for code, curves in near.items()
        }
        for code, curve in _sole(told_by_letters).items():
            self._move(code, curve)

    def match_slips_to_other_rows(self) -> None:
        """A customer's second row, such as that of a new tariff, may be the one with the slip."""
        valid = [code for code in self.by_code if is_valid_cups(code)]
        for find_near in (same_but_for_spelling, one_slip_apart):
            for code, others in find_near(self._unread_and_mistyped(), valid).items():
                if len(others) == 1:
                    self._move(code, others[0])
                else:
                    self._leave_out(code)

    def match_neighbours(self) -> None:
        """Where the check letters tell nothing: both codes have the right ones, or neither has.

        Neighbours have such codes too. So a newcomer, who cannot have readings yet, is let be.
        """
        overdue = [code for code in self._unread() if self._is_overdue(code)]
        for code, curve in _sole(neighbours(overdue, self._uncontracted())).items():
            self._move(code, curve, is_guess=True)

    def judge_the_rest(self) -> None:
        strays = [code for code in self._uncontracted() if self.last_read[code] >= self.due_day]
        could_be_a_stray = any(map(is_valid_cups, strays))
        mistyped = self._unread_and_mistyped()
        near_a_stray = one_slip_apart(mistyped, strays)
        for code in mistyped:
            if could_be_a_stray or (code in near_a_stray and self._is_overdue(code)):
                self._leave_out(code)
            else:
                self._warn(code, _WRONG_LETTERS)
        for code in self._unread() if strays else ():
            if self._is_overdue(code) and self.by_code[code][-1].last_day >= self.due_day:
                self._warn(code, _UNREAD)

    def check_dates(self) -> None:
        """A retailer gets the curves of its own customers. A term that renews may be typed as a last day."""
        for code, own in self.by_code.items():
            last_read = self.last_read.get(code)
            if last_read is None or last_read < self.due_day:
                continue
            is_long_over = last_read - own[-1].last_day > READINGS_DUE_WITHIN
            if is_long_over or own[0].first_day - last_read > LONGEST_NOTICE:
                self.doubts.warn(own[-1].line, _STILL_READ)

    def mistyped_copies(self) -> list[str]:
        mistyped = [code for code in self._uncontracted() if _is_mistyped(code)]
        return list(one_slip_apart(mistyped, filter(is_valid_cups, self.last_read)))

    def _unread(self) -> list[str]:
        return [code for code in self.by_code if code not in self.last_read]

    def _unread_and_mistyped(self) -> list[str]:
        return [code for code in self._unread() if _is_mistyped(code)]

    def _uncontracted(self) -> list[str]:
        return [code for code in self.last_read if code not in self.by_code]

    @cached_property
    def due_day(self) -> date:
        """The day up to which every customer should have readings."""
        return max(self.last_read.values()) - READINGS_DUE_WITHIN if self.last_read else date.min

    def _is_overdue(self, code: str) -> bool:
        """Whether the contract began so long ago that some of its readings should have come."""
        return self.by_code[code][0].first_day < self.due_day

    def _move(self, code: str, right_code: str, *, is_guess: bool = False) -> None:
        own = self.by_code[right_code]
        for contract in self.by_code.pop(code):
            if any(contract.overlaps(other) for other in own):
                self.doubts.degrade(contract.line, _REPEATED)
                continue
            own.append(replace(contract, supply_point=right_code))
            if is_guess:
                self.doubts.degrade(contract.line, _GUESSED)
            else:
                self.doubts.warn(contract.line, _MATCHED)
        own.sort(key=lambda contract: contract.first_day)

    def _leave_out(self, code: str) -> None:
        for contract in self.by_code.pop(code):
            self.doubts.degrade(contract.line, _LEFT_OUT)

    def _warn(self, code: str, text: str) -> None:
        for contract in self.by_code[code]:
            self.doubts.warn(contract.line, text)


def _is_mistyped(code: str) -> bool:
    return is_cups(code) and not is_valid_cups(code)


def _sole(candidates: Mapping[str, list[str]]) -> dict[str, str]:
    """The codes that have one candidate, which is no other code's only one."""
    sole = {code: found[0] for code, found in candidates.items() if len(found) == 1}
    claims = Counter(sole.values())
    return {code: found for code, found in sole.items() if claims[found] == 1}
