"""The quantiles that every forecast gives, the bands that they make, and the name of a band's coverage."""

QUANTILES = {"q05": 0.05, "q10": 0.1, "q25": 0.25, "q50": 0.5, "q75": 0.75, "q90": 0.9, "q95": 0.95}
"""Each quantile's column, and its level."""
QUANTILE_COLUMNS = tuple(QUANTILES)
QUANTILE_LEVELS = tuple(QUANTILES.values())

BANDS = {0.5: ("q25", "q75"), 0.8: ("q10", "q90"), 0.9: ("q05", "q95")}
"""The share of outcomes that each band should hold, and the columns of its low and high edges."""


def coverage_name(level: float) -> str:
    """`coverage_80`, for the band that should hold 0.8 of the outcomes."""
    return f"coverage_{100 * level:g}"


def coverage_metric(level: float, share: float) -> dict[str, float]:
    """A band's `coverage` as every job logs it, in percent: `{"coverage_80": 78.5}`."""
    return {coverage_name(level): 100 * share}
