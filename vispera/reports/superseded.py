"""Marking a day's earlier pages, so that nobody sends the bid that one of them shows."""

import re
from datetime import date

from vispera.core.files import write_atomically
from vispera.core.home import Home

_BANNER = '<div class="banner" id="superseded">Out of date: <a href="{}">open the current page</a>.</div>'
_AFTER_BODY = re.compile(r'<body>(<div class="banner" id="superseded">.*?</div>)?')


def mark_superseded(home: Home, day: date, current_name: str) -> None:
    """Put a banner that leads to `current_name` on the other morning pages of `day`."""
    current = f"{current_name}.html"
    for page in home.reports.glob(f"daily-{day}*.html"):
        if page.name != current:
            html = page.read_text(encoding="utf-8")
            write_atomically(page, _AFTER_BODY.sub(f"<body>{_BANNER.format(current)}", html, count=1))
