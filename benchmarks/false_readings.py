"""The share of real readings that is not believed, on any morning, in Lleida, Cambridge and six homes.

    VISPERA_TEST_DATA=... python benchmarks/false_readings.py

Nobody has marked which of them are false, so this is the most that can be hidden wrongly.
"""

import numpy as np
from measuring import real_data, scratch_home

from vispera.ingestion.importing import import_paths
from vispera.market.periods import Period
from vispera.retailer.load.block import PanelBlock
from vispera.retailer.load.status import FAULT_NAMES
from vispera.retailer.snapshot import Snapshot

CURVES = {
    "Lleida": "customers/lleida_postcodes.csv.gz",
    "Cambridge": "history/meter_curves.csv.gz",
    "Homes": "customers/homes.csv.gz",
}

if __name__ == "__main__":
    for name, file in CURVES.items():
        with scratch_home() as home:
            import_paths(home, [real_data() / file])
            snapshot = Snapshot.of(home)
            spans = snapshot.view.meters().spans()
            block = PanelBlock.read(snapshot.panel(Period(spans["first"].min(), spans["last"].max())))
        runs, is_read = block.suspects, ~np.isnan(block.kwh)
        points, days, _ = is_read.shape
        print(f"{name}: {is_read.sum():,} hourly readings")
        for fault, fault_name in FAULT_NAMES.items():
            own = runs.where((runs.fault == fault) & (runs.false_from < runs.real_from))
            hours = (own.marked(points, 0, days) & is_read).sum()
            print(f"  {fault_name}: {hours:,} ({hours / is_read.sum():.4%})")
