"""The ingest flow: download what is missing."""

from collections.abc import Mapping
from datetime import date
from pathlib import Path

from prefect import flow

from flows.outcome import Outcome
from tasks.ingestion import ingest_sources
from tasks.tracking.runs import Run, track
from vispera.core.home import Home
from vispera.ingestion.downloading import SourceResult
from vispera.market.calendar import DAY, today


@flow(name="ingest")
def ingest(
    home: Path, first: date | None = None, last: date | None = None, sources: list[str] | None = None
) -> Outcome:
    """By default, every enabled source, from `history_days` ago to tomorrow."""
    place, last = Home.at(home), last or today() + DAY
    results = ingest_sources(place, first, last, sources or ())
    params = {"from": first or "history_days", "to": last, "sources": ",".join(r.source for r in results)}
    children = [_run(result.source, [result], {}, []) for result in results]
    track(place, "ingest", _run(f"ingest {last}", results, params, children))
    return Outcome(
        [result.summary for result in results] or ["Every source is switched off."],
        [warning for result in results for warning in result.warnings],
        [failure for result in results for failure in result.failures],
    )


def _run(name: str, results: list[SourceResult], params: Mapping[str, object], children: list[Run]) -> Run:
    metrics = {
        "requests": sum(result.requests for result in results),
        "values_added": sum(result.added for result in results),
        "values_revised": sum(result.revised for result in results),
        "failures": sum(len(result.failures) for result in results),
    }
    messages = [message for result in results for message in (*result.failures, *result.warnings)]
    return Run(name, params, metrics, warnings=messages, children=children)
