"""The optional register of supply points: a table with a row for each supply contract."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

from vispera.core.errors import VisperaError
from vispera.core.notices import Notice
from vispera.retailer.register import terms
from vispera.retailer.register.codes import is_cups
from vispera.retailer.register.matching import match_to_curves
from vispera.retailer.register.places import RegionText, is_abroad
from vispera.retailer.register.reading import REGISTER, SupplyContract, supply_contracts
from vispera.retailer.register.standing import judged, without_never_supplied
from vispera.tables.schema import NO_GLOSSARY, Glossary, RowDoubts


@dataclass(frozen=True)
class Register:
    """`file` is None in a home without one. The notices name lines, and never a supply point.

    `term_notices` are of the price terms, for the jobs that read those.
    """

    contracts: Sequence[SupplyContract] = ()
    notices: Sequence[Notice] = ()
    file: Path | None = None
    term_notices: Sequence[Notice] = ()

    @classmethod
    def read(cls, files: Sequence[Path], glossary: Glossary = NO_GLOSSARY) -> "Register":
        """The first of `files`. Another that is newer was probably meant."""
        if not files:
            return cls()
        contracts, notices = supply_contracts(REGISTER.open(files[0], glossary), files[0].name)
        for other in (other for other in files[1:] if other.stat().st_mtime > files[0].stat().st_mtime):
            text = f"{other.name} is newer than {files[0].name}, which is the one read: keep one."
            notices.append(Notice.warning(REGISTER.subject, text))
        of_terms = [notice for notice in notices if notice.subject == terms.SUBJECT]
        of_supply = [notice for notice in notices if notice.subject != terms.SUBJECT]
        return cls(contracts, of_supply, files[0], of_terms)

    def matched(self, last_read: Mapping[str, date], default_calendar: str, day: date) -> "Register":
        """With the contracts under their curves' codes. `last_read` has each curve's last day.

        Only rows that are in force on `day` or later raise doubts of whether they are customers.
        """
        file_name = self.file.name if self.file else REGISTER.file_name
        begun, doubts = (
            without_never_supplied(self.contracts, last_read),
            RowDoubts(REGISTER.subject, file_name),
        )
        contracts, notices = match_to_curves(begun, last_read, file_name)
        contracts = judged(contracts, last_read, day, doubts)
        notices += doubts.notices()
        points = {*last_read, *(contract.supply_point for contract in contracts)}
        without_region = points - {contract.supply_point for contract in contracts if contract.region}
        notices += _foreign_default(default_calendar, without_region)
        return replace(self, contracts=contracts, notices=[*self.notices, *notices])


def _foreign_default(calendar: str, points: set[str]) -> list[Notice]:
    """`holidays = "MD"` is Moldova's calendar, and surely a slip where the customers have a CUPS."""
    if not is_abroad(calendar) or not any(map(is_cups, points)):
        return []
    text = f"The holidays are set to '{calendar}', a foreign calendar, and some customers have a Spanish CUPS"
    if meant := sorted(RegionText.read(calendar.strip()).spanish):
        raise VisperaError(f"{text}: write {' or '.join(meant)}.")
    return [Notice.warning(REGISTER.subject, f"{text}: set them to ES, or give those customers a region.")]
