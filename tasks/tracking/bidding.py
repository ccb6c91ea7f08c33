"""What the bid adds to the MLflow run of a consumption forecast, and its costs to that of a backtest."""

from dataclasses import replace
from pathlib import Path

from tasks.tracking.consumption import forecast_run, point_artifacts
from tasks.tracking.runs import Run
from vispera.consumption.bidding.bid import Bid
from vispera.consumption.bidding.costs import ImbalanceCosts


def bid_run(bid: Bid, bid_file: Path, by_point_file: Path) -> Run:
    """The forecast's run, with the bid's figures and file."""
    run = forecast_run(bid.forecast, [bid_file, *point_artifacts(bid.settings, by_point_file)])
    metrics = {**run.metrics, "bid_mwh": bid.mwh}
    if bid.least_cost_level is not None:
        metrics["least_cost_level"] = bid.least_cost_level
    return replace(run, params={**run.params, "least_cost": bid.is_least_cost}, metrics=metrics)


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
