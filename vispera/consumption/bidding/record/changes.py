"""What moved a bid from the revision before it."""

import pandas as pd

from vispera.consumption.bidding.bid import Bid, energy_mwh
from vispera.consumption.bidding.record.issued import IssuedBid
from vispera.core.wording import counted

SHOWN_FROM_MWH = 0.005  # what rounds to a figure in the sentence
CAUSES = {
    "adjustments_mw": "adjustments",
    "losses_mw": "losses",
    "quantile_mw": "the least-cost quantile",
    "surplus_mw": "surplus",
    "physical_mw": "physical contracts",
}


def what_moved(earlier: IssuedBid, earlier_kwh: pd.Series | None, bid: Bid) -> str:
    """A sentence with each cause and its energy. It counts supply points, and names none."""
    totals = f"{earlier.mwh:,.2f} to {bid.mwh:,.2f} MWh"
    if earlier_kwh is None or "use_mw" not in earlier.periods:
        return f"From {totals}. The earlier bid did not record what it was made of."
    moved = bid.periods.drop(columns="timestamp") - earlier.periods.drop(columns="timestamp")
    causes = {
        **_forecast_causes(earlier, earlier_kwh, bid),
        **{cause: energy_mwh(moved[part], bid.day) for part, cause in CAUSES.items()},
        "rounding": energy_mwh(moved["mw"] - moved["unrounded_mw"], bid.day),
    }
    largest_first = sorted(causes.items(), key=lambda cause: -abs(cause[1]))
    shown = [f"{cause} {mwh:+,.2f} MWh" for cause, mwh in largest_first if abs(mwh) >= SHOWN_FROM_MWH]
    if shown:
        return f"From {totals}: {'; '.join(shown)}."
    shifted = {part: energy_mwh(moved[part].abs(), bid.day) / 2 for part in ["use_mw", *CAUSES]}
    part = max(shifted, key=shifted.__getitem__)
    return f"From {totals}: {shifted[part]:,.3f} MWh of {CAUSES.get(part, 'the forecast')} changed periods."


def _forecast_causes(earlier: IssuedBid, before: pd.Series, bid: Bid) -> dict[str, float]:
    now, model = bid.kwh_by_point, bid.forecast.model
    added, dropped = now.drop(before.index, errors="ignore"), before.drop(now.index, errors="ignore")
    by_point = (now - before).dropna()
    if model == earlier.model:
        moved_points = counted(int((by_point != 0).sum()), "supply point")
        reforecast = f"the forecast of {moved_points}, from new readings or other inputs,"
    else:
        reforecast = f"the forecast, now by the model {model} instead of {earlier.model},"
    return {
        f"{counted(len(added), 'supply point')} added": added.sum() / 1000,
        f"{counted(len(dropped), 'supply point')} dropped": -dropped.sum() / 1000,
        reforecast: by_point.sum() / 1000,
    }
