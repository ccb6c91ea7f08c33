"""How long the commands take, each with a Prefect server of its own.

VISPERA_TEST_DATA=... python benchmarks/commands.py
"""

import os

from measuring import MARKET_TABLES, measure, scratch_home

if __name__ == "__main__":
    os.environ.pop("PREFECT_API_URL", None)
    with scratch_home(MARKET_TABLES) as home:
        for label, arguments in {
            "--help (target 0.5 s)": "--help",
            "status (target 2 s)": "status",
            "first forecast, empty cache (targets 90 s, 2 GB)": "forecast --day 2025-12-16",
            "routine daily (target 45 s)": "daily --day 2025-12-17 --offline",
            "fixed cost: a naive forecast": "forecast --day 2025-12-17 --model naive",
        }.items():
            print(f"{label}: {measure(home, *arguments.split())}", flush=True)
    with scratch_home() as home:
        print(f"demo (targets 120 s, 2 GB): {measure(home, 'demo')}")
