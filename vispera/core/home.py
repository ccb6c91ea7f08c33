"""The one folder that holds all state."""

import os
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Home:
    """The paths under a home. Nothing is created until something is written."""

    root: Path

    @classmethod
    def at(cls, path: str | Path | None = None) -> "Home":
        """The given folder, else `VISPERA_HOME`, else the current directory."""
        return cls(Path(path or os.environ.get("VISPERA_HOME") or ".").expanduser().resolve())

    @property
    def settings_file(self) -> Path:
        return self.root / "vispera.toml"

    @property
    def data(self) -> Path:
        return self.root / "data"

    @property
    def cache(self) -> Path:
        """Results that can be computed again; safe to delete."""
        return self.data / "cache"

    @property
    def prefect(self) -> Path:
        """Prefect's database of runs, and the servers' logs."""
        return self.data / "prefect"

    @property
    def mlruns(self) -> Path:
        return self.root / "mlruns"

    @property
    def reports(self) -> Path:
        return self.root / "reports"

    @property
    def simulated_marker(self) -> Path:
        return self.data / "SIMULATED"

    @property
    def simulated(self) -> bool:
        """Whether this home holds the demo's market, so that every output must say so."""
        return self.simulated_marker.exists()
