"""Studying the hourly prices, and describing the study to MLflow."""

from datetime import date
from pathlib import Path

from prefect import task

from tasks.tracking import Run
from vispera.home import Home
from vispera.prices.study import Study, study_prices
from vispera.store.series import SeriesStore


@task(name="study")
def study_hours(home: Home, first: date, last: date) -> Study:
    return study_prices(SeriesStore(home), first, last)


def study_run(study: Study, report: Path) -> Run:
    by_hour = study.statistics.drop(columns=["hour", "days"])
    return Run(
        name=f"study {study.first} to {study.last}",
        params={"from": study.first, "to": study.last, "data_fingerprint": study.fingerprint},
        metrics={
            "mean_price": study.mean_price,
            "hours_with_unit_root": int(study.integration["constant"].isin(["I(1)", "I(2) or more"]).sum()),
            **{f"{name}_by_hour": values.tolist() for name, values in by_hour.items()},
        },
        warnings=study.warnings,
        tables={
            "statistics": study.statistics,
            "unit_roots": study.unit_roots,
            "integration": study.integration,
            "correlations": study.correlations,
        },
        artifacts=[report],
    )
