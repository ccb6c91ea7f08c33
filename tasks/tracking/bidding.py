"""What the bid adds to the MLflow run of a consumption forecast, and its costs to that of a backtest."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from tasks.tracking.consumption import forecast_run, point_artifacts
from tasks.tracking.runs import Run
from vispera.consumption.bidding.costs import ImbalanceCosts
from vispera.consumption.bidding.issuing import CheckedBid


def bid_run(bids: Sequence[CheckedBid], by_point_file: Path) -> Run:
    """The first day's forecast as a run, with its bid's figures and each day's files."""
    first, bid = bids[0], bids[0].bid
    files = [file for checked in bids for file in checked.files]
    run = forecast_run(bid.forecast, [*files, *point_artifacts(bid.settings, by_point_file)])
    params = {**run.params, "least_cost": bid.is_least_cost, "bid_state": str(first.state)}
    if first.revisions:
        params["bid_revision"] = first.revisions[-1].revision
    metrics = {**run.metrics, "bid_mwh": bid.mwh}
    if bid.least_cost_level is not None:
        metrics["least_cost_level"] = bid.least_cost_level
    return replace(run, params=params, metrics=metrics)


def run_with_costs(run: Run, costs: ImbalanceCosts) -> Run:
    """A `backtest_run` with the costs beside the errors, in its metrics and tables and in each child's."""
    scores = costs.scores()
    return replace(
        run,
        metrics={**run.metrics, **scores.loc[run.params["model"]]},
        tables={**run.tables, "scores": run.tables["scores"].join(scores, on="model")},
        children=[_child_with_costs(child, costs) for child in run.children],
    )


def _child_with_costs(child: Run, costs: ImbalanceCosts) -> Run:
    model = str(child.params["model"])
    tables = {
        "monthly": child.tables["monthly"].join(costs.monthly[model], on="month"),
        "portfolio": child.tables["portfolio"].join(
            costs.hourly[model].drop(columns="actual"), on="timestamp"
        ),
    }
    metrics = {**child.metrics, **costs.scores().loc[model]}
    return replace(child, metrics=metrics, tables={**child.tables, **tables})
