"""The `[sources]` settings: how much history is downloaded, and a table for each publisher."""

from typing import Any

from pydantic import Field, create_model

from vispera.core.settings import Table
from vispera.sources.endpoint import Endpoint
from vispera.sources.publishers import PUBLISHERS


class _CommonSettings(Table):
    history_days: int = Field(default=730, ge=1, le=15_000)

    def endpoint(self, source: str) -> Endpoint:
        """The table `[sources.<source>]`."""
        return getattr(self, source)


_PUBLISHER_TABLES: dict[str, Any] = {
    name: (publisher.endpoint, publisher.endpoint.model_validate({}))
    for name, publisher in PUBLISHERS.items()
}
SourceSettings = create_model(
    "SourceSettings", __base__=_CommonSettings, __module__=__name__, **_PUBLISHER_TABLES
)
