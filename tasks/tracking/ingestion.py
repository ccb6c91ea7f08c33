"""The MLflow run of a download, with a child for each publisher."""

from collections.abc import Sequence
from datetime import date

from tasks.tracking.runs import Run, RunData
from vispera.core.fingerprint import fingerprint
from vispera.core.notices import Severity
from vispera.ingestion.downloading import SourceResult


def ingest_run(results: Sequence[SourceResult], first: date | None, last: date) -> Run:
    sources = ",".join(result.source for result in results)
    return Run(
        f"ingest {last}",
        params={"from": first or "history_days", "to": last, "sources": sources},
        metrics=_metrics(results),
        children=[_source_run(result, first, last) for result in results],
    )


def _source_run(result: SourceResult, first: date | None, last: date) -> Run:
    """Its dataset is what was asked of the publisher."""
    asked = RunData(result.source, fingerprint(result.source, f"{first} {last}"), first, last)
    return Run(result.source, metrics=_metrics([result]), notices=result.notices, datasets=[asked])


def _metrics(results: Sequence[SourceResult]) -> dict[str, int]:
    severities = [notice.severity for result in results for notice in result.notices]
    return {
        "requests": sum(result.requests for result in results),
        "values_added": sum(result.added for result in results),
        "values_revised": sum(result.revised for result in results),
        "failures": severities.count(Severity.FAILURE),
    }
