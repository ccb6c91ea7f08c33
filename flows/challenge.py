"""The weekly backtest, in which challengers may take the champion's place."""

from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path

from prefect import flow

from flows.outcome import Outcome
from flows.runtime.timing import run_day
from tasks.backtesting import run_backtest
from tasks.notifying import notify_failure
from tasks.reporting import write_report
from tasks.tracking.champion import champion, crown
from tasks.tracking.prices import backtest_run
from tasks.tracking.runs import track
from vispera.core.home import Home
from vispera.core.settings import load_settings
from vispera.prices.models.registry import PriceSettings, recipes
from vispera.prices.record.challenge import judge
from vispera.reports.prices.backtest import backtest_page


@flow(name="challenge", on_failure=[notify_failure], on_crashed=[notify_failure])
def challenge(home: Path, last: date | None = None) -> Outcome:
    """Until there is a champion, the default model stands in for it."""
    place, last = Home.at(home), last or run_day()
    settings = load_settings(place, "prices", PriceSettings)
    reigning = champion(place)
    holder = reigning or recipes(place)[0]
    holder = replace(holder, name=f"champion ({holder.name})")
    challengers = [recipe for recipe in recipes(place, settings.challengers) if recipe != holder]
    result = run_backtest(
        place, [holder, *challengers], last - timedelta(days=settings.challenge_days - 1), last
    )
    verdict = judge(result, holder.name)
    report = write_report(place, f"challenge-{last}", backtest_page(result, verdict.reason))
    run_ids = track(place, "backtest", backtest_run("challenge", result, report))
    winner = next(recipe for recipe in (holder, *challengers) if recipe.name == verdict.winner)
    if winner != reigning:
        crown(place, winner, run_ids[winner.name])
    return Outcome([*result.lines, verdict.reason], result.warnings, report=report)
