"""The default price forecast and its members on real history, through `vispera backtest`.

VISPERA_TEST_DATA=... python benchmarks/price_accuracy.py [--inputs SET] [--model INSTALLED]... [PERIOD...]
"""

import argparse
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import pandas as pd
from measuring import MARKET_TABLES, measure, real_data, scratch_home

from vispera.core.home import Home
from vispera.evaluation.diebold_mariano import diebold_mariano
from vispera.ingestion.importing import import_paths
from vispera.market.calendar import delivery_days
from vispera.prices.record.scoring import Score, score

PERIODS = {
    "2022": ("2022-01-01", "2023-05-31"),
    "2024": ("2024-01-01", "2024-12-31"),
    "2025": ("2025-01-01", "2025-12-31"),
}
MODELS = ("ensemble", "gbm", "mlp", "lear", "naive")
INPUTS = {  # the tables of history/, and the files of markets/
    "all": (MARKET_TABLES, ("neighbour_prices.csv.gz", "gas_auction.csv", "omip_baseload.csv.gz")),
    "history": (MARKET_TABLES, ()),
    "no-token": (("prices", "fuels"), ("gas_auction.csv", "omip_baseload.csv.gz")),
    "forecasts": (("prices", "forecasts"), ()),
    "prices": (("prices",), ()),
}


@contextmanager
def stocked_home(inputs: str) -> Iterator[Home]:
    tables, further = INPUTS[inputs]
    with scratch_home(tables) as home:
        if further:
            import_paths(home, [real_data() / "markets" / name for name in further])
        yield home


def run(period: str, inputs: str, rivals: Sequence[str]) -> None:
    first, last = PERIODS[period]
    models = (*MODELS, *rivals)
    with stocked_home(inputs) as home:
        output, span = home.root / "backtest.csv", ("backtest", "--from", first, "--to", last)
        usage = {model: measure(home, *span, f"--model={model}") for model in ("ensemble", *rivals)}
        measure(home, *span, *(f"--model={model}" for model in models), "--output", output)  # from the cache
        table = pd.read_csv(output)
    table["timestamp"] = pd.to_datetime(table["timestamp"], utc=True)
    scores = {model: score(table[table["model"] == model]) for model in models}
    print(f"\n{first} to {last}: ", "; ".join(f"{model} {used}" for model, used in usage.items()))
    columns = ["mae", "rmse", "pinball", "coverage_80", "coverage_90"]
    print(pd.DataFrame({model: scored.metrics for model, scored in scores.items()}).T[columns].round(2))
    for rival in rivals:
        test = diebold_mariano(scores["ensemble"].daily_mae, scores[rival].daily_mae)
        print(f"ensemble against {rival}: Diebold-Mariano {test.statistic:.1f}, p = {test.p_value:.1g}")
    if period == "2022":
        against_published(scores["ensemble"])
    if period == "2025":
        late = score(
            table[(table["model"] == "ensemble") & (table["timestamp"] >= "2025-10-31T23:00Z")]
        ).metrics
        shaped, flat = late["mae_quarter_hour"], late["mae_quarter_hour_flat"]
        print(f"Quarter-hours, November and December: {shaped:.2f} against {flat:.2f} flat, ", end="")
        print(f"{1 - shaped / flat:.1%} lower")


def against_published(ours: Score) -> None:
    published = pd.read_csv(real_data() / "history/published_forecasts.csv.gz", index_col=0, parse_dates=True)
    both = published.join(ours.hourly[["forecast", "actual"]], how="inner").dropna()
    misses = both.drop(columns="actual").sub(both["actual"], axis=0).abs()
    best = misses[published.columns].mean().idxmin()
    daily = misses.groupby(delivery_days(misses.index)).mean()
    test = diebold_mariano(daily["forecast"], daily[best])
    print(
        f"On {len(both):,} shared hours: {misses['forecast'].mean():.2f}; {best} {misses[best].mean():.2f}",
    )
    print(f"Diebold-Mariano {test.statistic:.1f}, p = {test.p_value:.1g}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("periods", nargs="*", help=f"some of {', '.join(PERIODS)}; all by default")
    parser.add_argument("--inputs", choices=INPUTS, default="all", help="what to import, beside the prices")
    parser.add_argument("--model", action="append", default=[], help="an installed model to compare with")
    asked = parser.parse_args()
    for name in asked.periods or PERIODS:
        run(name, asked.inputs, asked.model)
