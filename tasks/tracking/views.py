"""The addresses at which MLflow's UI lists runs with their errors. By itself it shows no metric."""

import json

from mlflow import MlflowClient

from tasks.tracking.runs import experiment_id_of
from tasks.tracking.store import connect
from vispera.core.home import Home

VIEW = "errors"
FIRST_EXPERIMENT = "backtest"  # what a home without runs opens on
RUN_NAME_COLUMN = "attributes.`Run Name`"
RUN_NAME_PIXELS = 380  # twice MLflow's, which cuts off what tells two runs apart
# A table leaves out those that none of its runs has.
ERROR_METRICS = (
    *("mae", "rmae", "rmse", "coverage_80"),
    *("live_mae", "live_naive_mae", "backfilled_mae", "backfilled_naive_mae"),
    *("mae_pct", "recent_mae_pct", "bid_error_pct", "bid_imbalance_eur_mwh"),
)
OTHER_METRICS = ("bid_mwh", "forecast_kwh", "mean_price", "expected_cost", "cvar", "coverage", "values_added")


def run_tables(home: Home) -> dict[str, str]:
    """The path of each experiment's table, by its name. The one whose errors are newest comes first."""
    client = connect(home)
    experiments = {found.name: found.experiment_id for found in client.search_experiments()}
    experiments.pop("Default", None)
    if not experiments:
        experiments[FIRST_EXPERIMENT] = experiment_id_of(client, home, FIRST_EXPERIMENT)
    paths = {}
    for name in sorted(experiments, key=lambda name: _newest_errors(client, experiments[name]), reverse=True):
        client.set_experiment_tag(experiments[name], f"mlflow.sharedViewState.{VIEW}", _view())
        query = f"viewStateShareKey={VIEW}&workflowType=machine_learning"
        paths[name] = f"/#/experiments/{experiments[name]}/runs?{query}"
    return paths


def _newest_errors(client: MlflowClient, experiment_id: str) -> tuple[bool, int]:
    """Whether the latest runs have errors to show, and when the last of them began."""
    latest = client.search_runs([experiment_id], max_results=20)
    with_errors = [run for run in latest if run.data.metrics.keys() & ERROR_METRICS]
    return bool(with_errors), max((run.info.start_time for run in with_errors or latest), default=0)


def _view() -> str:
    columns = [f"metrics.`{name}`" for name in (*ERROR_METRICS, *OTHER_METRICS)]
    view = {
        "selectedColumns": [*columns, "attributes.`Dataset`", "tags.`warnings`"],
        "columnOrder": [RUN_NAME_COLUMN, *columns],
        "columnWidths": {RUN_NAME_COLUMN: RUN_NAME_PIXELS},
    }
    return json.dumps(view)
