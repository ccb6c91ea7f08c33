import pytest

from vispera.market.catalogue import MARKET_SERIES
from vispera.sources.publishers import PUBLISHERS
from vispera.sources.registry import READERS
from vispera.sources.settings import SourceSettings
from vispera.sources.weather.places import FORECASTS
from vispera.store.keyed import KEYED_STORES


@pytest.mark.parametrize("name", PUBLISHERS)
def test_one_line_gives_a_publisher_its_settings_and_its_readers(name):
    publisher = PUBLISHERS[name]
    settings = SourceSettings.model_validate({name: {"retries": 7}})
    assert publisher.name == name
    assert settings.endpoint(name) == publisher.endpoint(retries=7)
    assert set(publisher.readers) <= set(READERS)
    assert set(publisher.series) <= {*MARKET_SERIES, *KEYED_STORES, FORECASTS}
