"""A study of the hourly prices as an MLflow run."""

from tasks.tracking.runs import Run, RunData
from vispera.prices.study.hourly import Study


def study_run(study: Study) -> Run:
    by_hour = study.statistics.drop(columns=["hour", "days"])
    has_unit_root = study.integration["constant"].isin(["I(1)", "I(2) or more"])
    return Run(
        name=f"study {study.first} to {study.last}",
        params={"from": study.first, "to": study.last, "data_fingerprint": study.fingerprint},
        metrics={
            "mean_price": study.mean_price,
            "hours_with_unit_root": int(has_unit_root.sum()),
            **{f"{name}_by_hour": values.tolist() for name, values in by_hour.items()},
        },
        datasets=[RunData("prices", study.fingerprint, study.first, study.last)],
        tables={
            "statistics": study.statistics,
            "unit_roots": study.unit_roots,
            "integration": study.integration,
            "correlations": study.correlations,
        },
    )
