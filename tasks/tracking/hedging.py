"""A position and a hedge as MLflow runs."""

from dataclasses import asdict
from pathlib import Path

from tasks.tracking.runs import Run, RunData
from vispera.book.position import OpenPosition
from vispera.core.fingerprint import fingerprint
from vispera.hedging.result import HedgeResult, with_output_names


def position_run(position: OpenPosition) -> Run:
    params = {"day": position.day, "quotes_date": position.quotes_date, "contracts": len(position.contracts)}
    metrics = {
        "demand_mwh": position.demand_mwh,
        "exposed_mwh": position.exposed_mwh,
        "unstated_mwh": position.unstated_mwh,
        "hedged_mwh": position.hedged_mwh,
        "margin_eur": position.margin_eur,
        "worst_margin_eur": position.worst_margin_eur,
        "open_mwh": position.open_mwh,
        "mtm_eur": position.value_eur,
        **{f"year_{name}": value for name, value in asdict(position.year_to_date).items()},
        **{f"week_{name}": value for name, value in asdict(position.change).items()},
    }
    if risk := position.risk:
        metrics |= {"open_cost_eur": risk.expected_eur, "worst_open_cost_eur": risk.worst_eur}
    tables = {"months": position.months, "contracts": position.contracts}
    book = RunData("book", fingerprint(position.months.to_csv()), position.day, position.outlook.last)
    return Run(f"position {position.day}", params, metrics, tables=tables, datasets=[book])


def hedge_run(result: HedgeResult, plan_file: Path | None) -> Run:
    """The run has the portfolio's figures; a child has those of buying nothing, under the same names."""
    plan = result.plan
    params = {
        "plan": plan_file.name if plan_file else "none",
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
        "worst_spot_price": result.worst_spot_prices["hedged"],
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
        f"hedge {plan_file.stem if plan_file else plan.decision_day}",
        params,
        metrics,
        tables=tables,
        artifacts=[plan_file] if plan_file else [],
        children=children,
        datasets=[RunData("demand and prices", result.fingerprint, plan.horizon.first, plan.horizon.last)],
    )
