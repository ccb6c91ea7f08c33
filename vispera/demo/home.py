"""The demo's home: a simulated market, loaded as real files would be."""

from datetime import date, timedelta

from vispera.core.errors import VisperaError
from vispera.core.files import write_atomically
from vispera.core.home import Home

DAY = date(2026, 10, 25)  # the clocks go back: 100 quarter-hours
MARKET_DAYS, METER_DAYS, SEED = 6 * 365, 430, 1
SETTINGS = """\
# The demo's home, on simulated data. Its models are smaller than the defaults, so that it ends sooner.

[prices.gbm]
window_days = 500
trees = 150

[prices.mlp]
window_days = 500
steps = 500
"""


def claim(home: Home) -> Home:
    """Mark a home as simulated, unless it holds anything else."""
    if not home.simulated:
        if any(path.is_file() and not path.name.startswith(".") for path in home.root.rglob("*")):
            raise VisperaError(f"{home.root} is not the demo's: move it away, or choose another --home.")
        write_atomically(home.simulated_marker, "Everything in this home is simulated.\n")
    return home


def populate(home: Home) -> None:
    """Load the market up to `DAY`, and the customers' curves as they would stand on its eve."""
    from vispera.demo.customers import simulate_customers
    from vispera.demo.market import simulate_market
    from vispera.ingestion.loading import load
    from vispera.tables.document import Document
    from vispera.tables.writing import to_csv

    tables = simulate_market(DAY - timedelta(days=MARKET_DAYS), DAY, SEED)
    tables["meters"] = simulate_customers(DAY - timedelta(days=METER_DAYS), DAY - timedelta(days=2), SEED)
    documents = [Document(f"simulated-{name}.csv", to_csv(table).encode()) for name, table in tables.items()]
    if refused := load(claim(home), documents, simulated=True).refused:
        raise refused[0]
    write_atomically(home.settings_file, SETTINGS)
