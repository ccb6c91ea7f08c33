"""What the morning took from the inbox."""

from vispera.core.wording import counted
from vispera.ingestion.inbox import InboxResult
from vispera.reports.page import Section


def inbox_lines(inbox: InboxResult) -> list[str]:
    """Nothing on a morning with no new file."""
    loaded = inbox.loaded
    if not loaded.files and not loaded.refused:
        return []
    refused = f"; refused {len(loaded.refused):,}" if loaded.refused else ""
    return [f"Inbox: loaded {counted(loaded.files, 'new file')}{refused}."]


def inbox_sections(inbox: InboxResult) -> list[Section]:
    """Only for the local page: the name of a file may be that of a supply point."""
    faults = [*map(str, inbox.loaded.refused), *map(str, inbox.loaded.notices)]
    return [Section("Inbox", [*inbox_lines(inbox), *faults])] if faults else []
