"""What `vispera check` prints: enough for a bug report, with no token and no customer."""

import platform
from collections.abc import Sequence
from datetime import datetime
from importlib.metadata import version

from vispera import __version__
from vispera.core.notices import Severity, hide_cups, texts, worst
from vispera.core.wording import counted
from vispera.ingestion.probing import CheckResult
from vispera.market.calendar import MADRID

LIBRARIES = ("prefect", "mlflow", "pandas", "requests")
MOST_NOTICES = 40  # for one subject
FAILED, WARNING = "FAILED", "warning"


def check_lines(verdicts: Sequence[CheckResult]) -> list[str]:
    width = max(len(verdict.subject) for verdict in verdicts)
    lines = [*_versions(), ""]
    for verdict in verdicts:
        margin = f"{verdict.subject:<{width}}  {_state(verdict):<{len(WARNING)}}  "
        first, *others = _details(verdict)
        lines += [margin + first, *(" " * len(margin) + line for line in others)]
    return [*map(hide_cups, lines), "", _conclusion(verdicts)]


def has_failed(verdicts: Sequence[CheckResult]) -> bool:
    return FAILED in map(_state, verdicts)


def _versions() -> list[str]:
    libraries = ", ".join(f"{name} {version(name)}" for name in LIBRARIES)
    return [
        f"Víspera {__version__}, checked on {datetime.now(MADRID):%Y-%m-%d at %H:%M} in Madrid",
        f"Python {platform.python_version()} on {platform.system()} {platform.machine()}; {libraries}",
    ]


def _state(verdict: CheckResult) -> str:
    severity = worst(verdict.notices)
    if severity >= Severity.WARNING:
        return FAILED if severity == Severity.FAILURE else WARNING
    return "off" if verdict.is_off else "ok"


def _details(verdict: CheckResult) -> list[str]:
    notices = texts(verdict.notices)
    if len(notices) > MOST_NOTICES:
        notices[MOST_NOTICES:] = [f"And {len(notices) - MOST_NOTICES:,} more."]
    return [*notices, *verdict.text.splitlines()]


def _conclusion(verdicts: Sequence[CheckResult]) -> str:
    states = [_state(verdict) for verdict in verdicts]
    if failed := states.count(FAILED):
        return f"{counted(failed, 'check')} failed. This output has no token or customer's code."
    if warned := states.count(WARNING):
        return f"Nothing failed, with {counted(warned, 'warning')}."
    return "All that was checked works."
