"""The part of a report that says how far its data can be trusted."""

import pandas as pd

from vispera.reports.page import Block, Section, Table
from vispera.store.quality import Inspection

NEWEST_OF_A_KIND = 3


def quality_section(result: Inspection) -> Section:
    span = "".join(f" {word} {day}" for word, day in (("from", result.first), ("to", result.last)) if day)
    blocks: list[Block] = [*result.damaged]
    if result.findings:
        blocks.append(f"The checks{span} found the following. No stored value was changed.")
        rows = [
            (finding.subject, f"{finding.kind.capitalize()}, {finding.days}: {finding.detail}{more}")
            for finding, more in result.newest_findings(NEWEST_OF_A_KIND)
        ]
        blocks.append(Table(pd.DataFrame(rows, columns=["Series", "Finding"])))
    elif len(result.coverage):
        blocks.append(f"The checks{span} found no gaps, conflicts, odd values or stale series.")
    if len(result.coverage):
        coverage = result.coverage.assign(stale=result.coverage["stale"].map({True: "yes", False: "no"}))
        coverage.columns = [name.replace("_", " ").capitalize() for name in coverage.columns]
        blocks.append(Table(coverage, "Coverage of each series", folded=True))
    if result.absent:
        blocks.append(f"No data: {', '.join(result.absent)}.")
    return Section("Data quality", blocks)
