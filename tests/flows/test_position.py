from datetime import date

import pandas as pd

from tasks.tracking.store import connect
from tests.consumption.builders import flat, store_curves
from tests.hedging.builders import store_quotes

CONTRACTS = "Nombre;Desde;Hasta;MW;Precio\nMarzo;01/03/2025;31/03/2025;0,5;60\n"


def test_the_position_gives_a_table_a_report_and_a_run_and_spares_the_contracts(cli, home, tmp_path):
    store_curves(home, shop=flat(1000))
    store_quotes(home, {"2025-02-18": {"2025-03": 70}})
    (home.root / "contracts.csv").write_text(CONTRACTS)
    done = cli("position", "--day", date(2025, 2, 19), "--output", tmp_path / "months.csv")
    assert done.code == 0
    march = pd.read_csv(tmp_path / "months.csv", index_col="month").loc["2025-03-01"]
    assert march[["hedged_mwh", "forward_price", "mtm_eur"]].tolist() == [371.5, 70, 3715]
    assert "+3,715 EUR" in done.out
    assert "Marzo" in (home.reports / "position-2025-02-19.html").read_text()
    client = connect(home)
    (run,) = client.search_runs([client.get_experiment_by_name("position").experiment_id])
    assert run.data.metrics["mtm_eur"] == 3715

    assert "own files" in cli("position", "--output", home.root / "contracts.csv").err
    assert (home.root / "contracts.csv").read_text() == CONTRACTS
