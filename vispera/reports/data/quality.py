"""The part of a report that says how far its data can be trusted."""

import pandas as pd

from vispera.reports.page import Block, PageTable, Section
from vispera.store.quality import Inspection

NEWEST_OF_A_KIND = 3


def quality_section(inspection: Inspection) -> Section:
    since = f" from {inspection.first}" if inspection.first else ""
    until = f" to {inspection.last}" if inspection.last else ""
    blocks: list[Block] = [*inspection.damaged]
    if inspection.findings:
        blocks.append(f"The checks{since}{until} found the following. No stored value was changed.")
        rows = [
            (finding.subject, f"{finding.kind.capitalize()}, {finding.days}: {finding.detail}{more}")
            for finding, more in inspection.newest_findings(NEWEST_OF_A_KIND)
        ]
        blocks.append(PageTable(pd.DataFrame(rows, columns=["Series", "Finding"])))
    elif len(inspection.coverage):
        blocks.append(f"The checks{since}{until} found no gaps, conflicts, odd values or stale series.")
    if len(inspection.coverage):
        coverage = inspection.coverage.assign(
            stale=inspection.coverage["stale"].map({True: "yes", False: "no"})
        )
        coverage.columns = [name.replace("_", " ").capitalize() for name in coverage.columns]
        blocks.append(PageTable(coverage, "Coverage of each series", folded=True))
    if inspection.absent:
        blocks.append(f"No data: {', '.join(inspection.absent)}.")
    return Section("Data quality", blocks, folded=True)
