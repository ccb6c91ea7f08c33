"""The weekly backtest, in which challengers may take the champion's place."""

from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path

from flows.ending import Job, Report, job_flow
from flows.outcome import Outcome
from flows.runtime.timing import run_day
from tasks.backtesting import run_backtest
from tasks.tracking.champion import champion, register_champion
from tasks.tracking.prices import backtest_run
from tasks.tracking.runs import RunIds
from vispera.core.notices import Severity, worst
from vispera.prices.models import MODELS
from vispera.prices.models.recipe import price_settings, recipes
from vispera.prices.record.challenge import judge
from vispera.prices.record.variants import label
from vispera.reports.prices.backtest import backtest_page
from vispera.reports.prices.text import CHAMPION_UNREAD, backtest_lines, verdict_text


@job_flow("challenge")
def challenge(home: Path, last: date | None = None) -> Outcome:
    """Until there is a champion, the default model stands in. One that cannot be read is never replaced."""
    job = Job(home, "backtest")
    settings = price_settings(job.home)
    last = last or run_day()
    first = last - timedelta(days=settings.challenge_days - 1)

    registered = job.run_optional_step("reading the champion", champion, job.home)
    registry_was_read = worst(job.notices) < Severity.FAILURE
    defender = registered or recipes(job.home)[0]
    defender = replace(defender, name=f"champion ({defender.name})")
    names = [name for name in settings.challengers if not MODELS.is_broken(name)]
    challengers = [recipe for recipe in recipes(job.home, names) if recipe != defender]
    contenders = {recipe.name: recipe for recipe in (defender, *challengers)}

    result = run_backtest(job.home, list(contenders.values()), first, last)
    job.add(result.notices)
    verdict = judge(result, defender.name)
    winner = contenders[verdict.winner]

    def register_winner(run_ids: RunIds) -> None:
        if registry_was_read and winner != registered:
            register_champion(job.home, winner, run_ids[label(winner)])

    conclusion = verdict_text(verdict) if registry_was_read else CHAMPION_UNREAD
    return job.end(
        [*backtest_lines(result), conclusion],
        report=Report(f"challenge-{last}", lambda: backtest_page(result, conclusion), shows=[result]),
        run=lambda: backtest_run(result, f"challenge {result.first} to {result.last}"),
        after_tracking=register_winner,
    )
