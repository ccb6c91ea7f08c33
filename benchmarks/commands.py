"""How long the commands take, each with a Prefect server of its own.

VISPERA_TEST_DATA=... python benchmarks/commands.py
"""

import os

from measuring import MARKET_TABLES, measure, scratch_home

if __name__ == "__main__":
    os.environ.pop("PREFECT_API_URL", None)
    with scratch_home(MARKET_TABLES) as home:
        for label, arguments in {
            "--help": "--help",
            "status": "status",
            "first daily, empty cache": "daily --day 2025-12-16 --offline",
            "routine daily": "daily --day 2025-12-17 --offline",
            "fixed cost: a naive forecast": "forecast --day 2025-12-17 --model naive",
            "daily after two missed mornings": "daily --day 2025-12-20 --offline",
            "daily on which gbm and mlp are both refitted": "daily --day 2025-12-21 --offline",
        }.items():
            print(f"{label}: {measure(home, *arguments.split())}", flush=True)
    with scratch_home() as home:
        print(f"demo: {measure(home, 'demo')}")
