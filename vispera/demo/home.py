"""The demo's home: a simulated market, loaded as real files would be."""

from datetime import date, timedelta

from vispera.core.errors import VisperaError
from vispera.core.files import write_atomically
from vispera.core.home import Home

DAY = date(2026, 10, 25)  # the clocks go back: 100 quarter-hours
EVE, LAST_READ = DAY - timedelta(days=1), DAY - timedelta(days=2)
MARKET_DAYS, METER_DAYS, SEED = 6 * 365, 430, 1
THESES_MODELS = ("sarima", "sarima-garch", "dwt-sarima", "bayes-net")
SETTINGS = """\
# The demo's home, on simulated data. Its models are smaller than the defaults, so that it ends sooner.

[consumption]
bidding_unit = "SIMULATED"
limit_price = 400

[prices]
calibration_days = 28
challenge_days = 14
challengers = ["gbm", "mlp", "lear"]

[prices.gbm]
window_days = 500
trees = 150

[prices.mlp]
window_days = 500
steps = 500
"""
SETTINGS += "".join(f"\n[prices.{name}]\nwindow_days = 112\n" for name in THESES_MODELS)


def claim(home: Home) -> Home:
    """Mark a home as simulated, unless it holds anything else."""
    if not home.simulated:
        if any(path.is_file() and not path.name.startswith(".") for path in home.root.rglob("*")):
            raise VisperaError(f"{home.root} is not the demo's: move it away, or choose another --home.")
        write_atomically(home.simulated_marker, "Everything in this home is simulated.\n")
    return home


def populate(home: Home) -> None:
    """Load the market and the weather up to `DAY`, and the curves and the quotes as they stand on its eve."""
    from vispera.demo import book, customers, market
    from vispera.ingestion.loading import load
    from vispera.tables.document import Document
    from vispera.tables.writing import to_csv

    first_read = DAY - timedelta(days=METER_DAYS)
    tables = market.simulate_market(DAY - timedelta(days=MARKET_DAYS), DAY, SEED)
    solar_mw = tables["forecasts"].set_index("timestamp")["solar_forecast"]
    tables["weather"] = customers.simulate_weather(first_read, DAY, SEED)
    tables["meters"] = customers.as_received(
        customers.simulate_customers(first_read, LAST_READ, SEED, solar_mw)
    )
    tables["quotes"] = book.simulate_quotes(tables["prices"], LAST_READ, SEED)
    documents = [Document(f"simulated-{name}.csv", to_csv(table).encode()) for name, table in tables.items()]
    if refused := load(claim(home), documents, simulated=True).refused:
        raise refused[0]

    write_atomically(home.settings_file, SETTINGS)
    write_atomically(home.root / "supply_points.csv", to_csv(customers.demo_register()))
    write_atomically(home.root / "contracts.csv", book.demo_contracts(tables["quotes"]))
