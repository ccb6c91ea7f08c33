"""A hedge as an MLflow run."""

from dataclasses import asdict
from pathlib import Path

from tasks.tracking.runs import Run
from vispera.hedging.result import HedgeResult


def hedge_run(result: HedgeResult, plan: Path) -> Run:
    """The run has the portfolio's figures; a child has those of buying nothing, under the same names."""
    settings = result.plan
    params = {
        "plan": plan.name,
        "first_day": settings.horizon.first,
        "last_day": settings.horizon.last,
        "as_of": settings.decision_day,
        "data_fingerprint": result.fingerprint,
        "demand": result.inputs["Demand"],
        "prices": result.inputs["Prices"],
        "scenarios": len(result.costs),
        "decisions": len(result.volumes),
        "resale": settings.resale,
        **settings.prices.model_dump(include={"premium", "volatility", "seed"}),
        **settings.risk.model_dump(),
    }
    metrics = asdict(result.summary) | {
        "coverage": result.coverage,
        "in_sample_objective": result.in_sample.objective,
        "demand_mwh": result.demand_mwh,
        f"coverage_by_{result.period_name}": result.periods["coverage"].tolist(),
    }
    tables = {
        "volumes": result.volumes,
        "hourly": result.hourly.join(result.by_product.add_prefix("mwh of "), on="timestamp"),
        "periods": result.periods,
        "frontier": result.frontier,
        "sensitivities": result.sensitivities,
    }
    children = [Run("unhedged", metrics=asdict(result.unhedged))]
    if model := result.price_model:
        history = {"first_day": model.history.first, "last_day": model.history.last}
        level = history | asdict(model.level)
        children.append(Run("price model", level, tables={"diffusions": model.parameters()}))
    return Run(
        f"hedge {plan.stem}",
        params,
        metrics,
        tables=tables,
        artifacts=[plan],
        children=children,
    )
