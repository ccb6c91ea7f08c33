"""How complete and believable the stored series are. It reports, and never changes an observation."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from typing import Any

import numpy as np
import pandas as pd

from vispera.core.errors import BadFile
from vispera.core.home import Home
from vispera.core.notices import Notice
from vispera.core.settings import load_settings
from vispera.core.wording import counted
from vispera.market.calendar import delivery_days
from vispera.market.catalogue import CATALOGUE, Series, last_days
from vispera.market.catalogue.expectations import BREAKS, Break, MarketSettings
from vispera.store.checks import Finding, SeriesChecks
from vispera.store.cleaning import Cleaner
from vispera.store.keyed import KEYED_STORES
from vispera.store.keyed.survey import survey_table
from vispera.store.meters import MeterStore
from vispera.store.series import SeriesStore

COVERAGE = ["series", "first", "last", "step", "values", "gaps", "days_behind", "stale"]
HARMLESS_KINDS = ("duplicate", "cut short", "known break")
METER_GAPS = (("consumption",), "gap")  # curves always have holes, and the portfolio fills them
LASTING_BREAK = timedelta(days=365)  # how long a lasting break is mentioned


@dataclass(frozen=True)
class Inspection:
    """`coverage` has a row of `COVERAGE` for each series with data; `absent` names the others.

    `first`, `last` and `values` describe the whole series, and `gaps` the days inspected. `days_behind` is
    how far the last value is from the newest that should be public. `damaged` are unreadable store files.
    `hidden` counts each whole series' impossible values, which no model sees.
    """

    coverage: pd.DataFrame
    findings: list[Finding]
    absent: list[str]
    damaged: list[str]
    first: date | None = None
    last: date | None = None
    hidden: dict[str, int] = field(default_factory=dict)

    @property
    def notices(self) -> list[Notice]:
        """A warning for each damaged file, and each series' newest finding of a kind that needs action."""
        notices = [Notice.warning("store", damage) for damage in self.damaged]
        for finding, more in self.newest_findings(1):
            if (finding.series, finding.kind) == METER_GAPS:
                notices.append(Notice.info(finding.subject, f"{finding}."))
            elif finding.kind not in HARMLESS_KINDS:
                notices.append(Notice.warning(finding.subject, f"{finding}{more}."))
        if self.hidden:
            notices.append(Notice.info("store", self.hidden_text))
        return notices

    @property
    def hidden_text(self) -> str:
        counts = ", ".join(f"{count:,} of {name}" for name, count in self.hidden.items())
        return f"Impossible values, kept in the store and hidden from the models: {counts}."

    def newest_findings(self, each: int) -> list[tuple[Finding, str]]:
        """The newest `each` findings of a kind and series, with a remark on how many more there are."""
        groups: dict[tuple[tuple[str, ...], str], list[Finding]] = {}
        for finding in self.findings:
            groups.setdefault((finding.series, finding.kind), []).append(finding)
        shown = []
        for group in groups.values():
            *newer, oldest_shown = group[:each]
            hidden = len(group) - each
            shown += [(finding, "") for finding in newer]
            shown.append((oldest_shown, f" (and {hidden:,} earlier)" if hidden > 0 else ""))
        return shown


def inspect(
    home: Home,
    first: date | None = None,
    last: date | None = None,
    as_of: pd.Timestamp | None = None,
    only: Collection[str] | None = None,
) -> Inspection:
    """Findings that touch the days `first` to `last`, newest first.

    With `as_of`, only what was public then is seen, and staleness is judged then rather than now.
    A job passes `only` the series that it reads.
    """
    market = load_settings(home, "market", MarketSettings)
    store = SeriesStore(home)
    cleaner = Cleaner(store)
    moment = as_of or pd.Timestamp.now("UTC")
    coverage, findings, absent = [], [], []
    damaged: list[str] = []
    hidden = {}
    for series in store.catalogue.values():
        if only is not None and series.name not in only:
            continue
        try:
            if series.name == "consumption":
                survey = _survey_meters(home, series, as_of)
                damaged += map(str, MeterStore(home).damaged_months())
            else:
                survey = _survey_series(store, cleaner, series, market, as_of)
        except BadFile as error:
            damaged.append(str(error))
            continue
        if survey is None:
            absent.append(series.name)
            continue
        found = [*_within(survey.findings, first, last), *_breaks(series, survey, first, last)]
        behind = max((series.publication.last_public_day(moment) - survey.last).days, 0)
        stale = behind > series.stale_after_days
        if stale:
            detail = f"the last value is {behind:,} days behind what should be published"
            found.append(Finding((series.name,), "stale", survey.last, survey.last, detail))
        gaps = sum(finding.kind == "gap" for finding in found)
        extent = (survey.first, survey.last, survey.step, survey.values)
        coverage.append((series.name, *extent, gaps, behind, stale))
        if survey.hidden:
            hidden[series.name] = survey.hidden
        findings += found
    try:
        if only is None and as_of is None:
            coverage += _surplus_coverage(home, moment)
            damaged += map(str, MeterStore(home, "surplus").damaged_months())
    except BadFile as error:
        damaged.append(str(error))
    for name, kind in KEYED_STORES.items():
        try:
            table = survey_table(kind(home), moment) if only is None or name in only else None
        except BadFile as error:
            damaged.append(str(error))
            continue
        if table:
            coverage.append(
                (name, table.first, table.last, "day", table.values, 0, table.days_behind, table.is_stale)
            )
            findings += _within(table.findings, first, last)
    return Inspection(
        pd.DataFrame(coverage, columns=COVERAGE),
        _merged_across_series(findings),
        absent,
        damaged,
        first,
        last,
        hidden,
    )


@dataclass(frozen=True)
class _Survey:
    """What is stored of one series, and all that the checks found in it."""

    first: date
    last: date
    step: str
    values: int
    findings: list[Finding]
    hidden: int = 0


def _survey_series(
    store: SeriesStore, cleaner: Cleaner, series: Series, market: MarketSettings, as_of: pd.Timestamp | None
) -> _Survey | None:
    rows = store.read(series.name)
    if as_of is not None:
        rows = series.public(rows, as_of)
    if rows.empty:
        return None
    checks = SeriesChecks(series, rows)
    findings = [*checks.gaps(), *checks.repeats(store.repeats(series.name))]
    unfinished = checks.cut_short(cleaner.cut_short(series.name, rows))
    oddities = (*checks.out_of_range(market), *unfinished, *checks.flat_lines(), *checks.unit_jumps())
    findings += [finding for finding in oddities if not any(_explains(known, finding) for known in BREAKS)]
    step = ", ".join(dict.fromkeys(map(_step_name, rows["minutes"].unique())))
    first_day, last_day = checks.days[0].item(), last_days(rows.tail(1))[0].item()
    hidden = int(cleaner.impossible(series.name, rows).sum())
    return _Survey(first_day, last_day, step, len(rows), findings, hidden)


def _survey_meters(home: Home, series: Series, as_of: pd.Timestamp | None) -> _Survey | None:
    """From the meter store's index alone, which shows a gap only as fewer readings than hours."""
    points = MeterStore(home).summary()
    firsts, lasts = delivery_days(points["first"]), delivery_days(points["last"])
    public = date.max if as_of is None else series.publication.last_public_day(as_of)
    if points.empty or firsts.min().item() > public:
        return None
    hours_spanned = (points["last"] - points["first"]) // pd.Timedelta(hours=1) + 1
    missing = (hours_spanned - points["intervals"]).to_numpy()
    findings = []
    with_gaps = (missing > 0) & (lasts <= np.datetime64(public))
    if with_gaps.any():
        detail = (
            f"{missing[with_gaps].sum():,} h missing in {with_gaps.sum():,} of {len(points):,} supply points"
        )
        findings.append(
            Finding(
                (series.name,), "gap", firsts[with_gaps].min().item(), lasts[with_gaps].max().item(), detail
            )
        )
    step = counted(len(points), "meter")
    last = min(lasts.max().item(), public)
    return _Survey(firsts.min().item(), last, step, int(points["intervals"].sum()), findings)


def _surplus_coverage(home: Home, moment: pd.Timestamp) -> list[tuple[Any, ...]]:
    """Only some customers have a roof, so surplus is neither missed nor searched for gaps."""
    points = MeterStore(home, "surplus").summary()
    if points.empty:
        return []
    series = CATALOGUE["consumption"]
    first, last = delivery_days(points["first"]).min().item(), delivery_days(points["last"]).max().item()
    behind = max((series.publication.last_public_day(moment) - last).days, 0)
    extent = (first, last, counted(len(points), "meter"), int(points["intervals"].sum()))
    return [("surplus", *extent, 0, behind, behind > series.stale_after_days)]


def _step_name(minutes: int) -> str:
    if minutes <= 60:
        return "1 h" if minutes == 60 else f"{minutes} min"
    hours = minutes / 60
    if hours <= 25:
        return "day"
    return "quarter" if hours < 100 * 24 else "year"


def _explains(known: Break, finding: Finding) -> bool:
    """A break accounts for odd values on its days, and for the return to normal on the next."""
    during = known.first <= finding.first and finding.last <= known.last + timedelta(days=1)
    return during and not known.lasting and finding.series[0] in known.series


def _within(findings: Iterable[Finding], first: date | None, last: date | None) -> Iterator[Finding]:
    since, until = first or date.min, last or date.max
    return (finding for finding in findings if finding.last >= since and finding.first <= until)


def _breaks(series: Series, survey: _Survey, first: date | None, last: date | None) -> Iterator[Finding]:
    for known in BREAKS:
        felt_until = known.last + LASTING_BREAK if known.lasting else known.last
        stored = series.name in known.series and survey.first <= known.last and known.first <= survey.last
        if stored and (first or date.min) <= felt_until and known.first <= (last or date.max):
            yield Finding((series.name,), "known break", known.first, known.last, known.cause)


def _merged_across_series(findings: list[Finding]) -> list[Finding]:
    """What several series share becomes one finding."""
    shared: dict[Finding, tuple[str, ...]] = {}
    for finding in findings:
        key = replace(finding, series=())
        shared[key] = tuple(dict.fromkeys((*shared.get(key, ()), *finding.series)))
    merged = (replace(finding, series=series) for finding, series in shared.items())
    return sorted(merged, key=lambda finding: finding.last, reverse=True)
