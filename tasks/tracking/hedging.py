"""A hedge as an MLflow run."""

from dataclasses import asdict
from pathlib import Path

from tasks.tracking.runs import Run
from vispera.hedging.result import HedgeResult, with_output_names


def hedge_run(result: HedgeResult, plan_file: Path) -> Run:
    """The run has the portfolio's figures; a child has those of buying nothing, under the same names."""
    plan = result.plan
    params = {
        "plan": plan_file.name,
        "first_day": plan.horizon.first,
        "last_day": plan.horizon.last,
        "as_of": plan.decision_day,
        "data_fingerprint": result.fingerprint,
        "demand": result.inputs["Demand"],
        "prices": result.inputs["Prices"],
        "scenarios": len(result.costs),
        "decisions": len(result.volumes),
        "resale": plan.resale,
        **plan.prices.model_dump(include={"premium", "volatility", "seed"}),
        **plan.risk.model_dump(),
    }
    metrics = asdict(result.summary) | {
        "coverage": result.hedged_share,
        "in_sample_objective": result.in_sample.objective,
        "demand_mwh": result.demand_mwh,
        f"coverage_by_{result.period_name}": result.periods["hedged_share"].tolist(),
    }
    tables = {
        "volumes": result.volumes,
        "hourly": result.hourly.join(result.by_product.add_prefix("mwh of "), on="timestamp"),
        "periods": with_output_names(result.periods),
        "frontier": with_output_names(result.frontier),
        "sensitivities": with_output_names(result.sensitivities),
    }
    children = [Run("unhedged", metrics=asdict(result.unhedged))]
    if model := result.price_model:
        history = {"first_day": model.history.first, "last_day": model.history.last}
        level = history | asdict(model.level)
        children.append(Run("price model", level, tables={"diffusions": model.parameters()}))
    return Run(
        f"hedge {plan_file.stem}",
        params,
        metrics,
        tables=tables,
        artifacts=[plan_file],
        children=children,
    )
