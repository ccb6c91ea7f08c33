"""Sixty mornings of a retailer made of Lleida's 21 postcodes: is each planted slip absorbed or caught?

    VISPERA_TEST_DATA=... python benchmarks/bid_check.py [--first DAY] [--mornings N] [--model M] [--no-slips]

Each customer's curve reaches the inbox 2 to 20 days late. Three customers join with no curve, and three
leave. A simulated plant, nearly shut on days off, joins on a Saturday. The temperature forecast is the
observed one plus seeded noise of 1.5 °C. Each slip is corrected before the next morning. `--no-slips` shows
how far each comparison moves on sound mornings, to set its tolerance.
"""

import argparse
import time
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import pandas as pd
from measuring import real_data, scratch_home

from vispera.bidding.bid import Bid, BidState, make_bid
from vispera.bidding.issuing import issue_bid
from vispera.consumption.forecasting.engine import forecast_day, note_delays
from vispera.consumption.forecasting.result import LoadForecast
from vispera.core.home import Home
from vispera.core.notices import texts
from vispera.core.parallel import on_all_cores
from vispera.ingestion.inbox import load_inbox
from vispera.market.calendar import DAY, delivery_days, gate_closure, periods
from vispera.market.day_types import SATURDAY, DayType, day_type
from vispera.retailer.settings import ConsumptionSettings
from vispera.retailer.snapshot import Snapshot

JOINS, LEAVES = (8, 27, 46), (13, 33, 52)  # on these mornings
SLIPS = {
    17: "a mistyped CUPS",
    22: "a spike",
    30: "a week's curve in Wh",
    37: "a stuck meter",
    43: "a last day in the wrong year",
    56: "a vanished row",
}
PLANT_JOINS, PLANT_KW, PLANT_KW_OFF = 44, 6000, 1500  # on the first Saturday from that morning
ABSORBED_SHARE = 0.1  # of the point's forecast without the slip
LEAST_DELAY, MOST_DELAY = 2, 20
CHECK_LETTERS = "TRWAGMYFPDXBNJZSQVHLCKE"


def cups(number: int) -> str:
    first, second = divmod(number % 23**2, 23)
    return f"ES{number:016d}{CHECK_LETTERS[first]}{CHECK_LETTERS[second]}"


PLANT = cups(1)


def simulated_plant(first: date, random: np.random.Generator) -> pd.DataFrame:
    """Its curve, from its first day."""
    joins = first + PLANT_JOINS * DAY
    joins += (SATURDAY - joins.weekday()) % 7 * DAY
    hours = periods(joins, joins + 90 * DAY, 60)
    days = delivery_days(hours)
    is_working = [day_type(day, "ES-CT") == DayType.WORKING for day in days.tolist()]
    kwh = np.where(is_working, PLANT_KW, PLANT_KW_OFF) * random.lognormal(0, 0.05, len(hours))
    stamps = hours.strftime("%Y-%m-%dT%H:%M:%SZ")
    return pd.DataFrame({"timestamp": stamps, "supply_point": PLANT, "kwh": kwh.round(), "day": days})


@dataclass
class Retailer:
    """The truth: the curves, the register, and each customer's usual delay. `sent` marks the rows sent."""

    home: Home
    curves: pd.DataFrame
    register: pd.DataFrame
    usual_delay: pd.Series
    sent: pd.Series
    random: np.random.Generator
    correction: pd.DataFrame | None = None

    @classmethod
    def of_lleida(cls, home: Home, first: date) -> "Retailer":
        random = np.random.default_rng(0)
        curves = pd.read_csv(real_data() / "customers/lleida_postcodes.csv.gz")
        codes = {name: cups(int(random.integers(10**15, 10**16))) for name in curves["supply_point"].unique()}
        curves["supply_point"] = curves["supply_point"].map(codes)
        curves["day"] = delivery_days(pd.to_datetime(curves["timestamp"], utc=True))
        mean_kwh = curves[curves["day"] < pd.Timestamp(first)].groupby("supply_point")["kwh"].mean()
        register = pd.DataFrame({"tariff": "2.0TD", "annual_kwh": (8760 * mean_kwh).round()})
        register = register.assign(first_day=pd.Timestamp("2021-01-01"), last_day=pd.Timestamp("2030-12-31"))
        for point, morning in zip(random.permutation(register.index), (*JOINS, *LEAVES), strict=False):
            register.loc[point, "first_day" if morning in JOINS else "last_day"] = pd.Timestamp(
                first + morning * DAY
            )
        own = register.loc[curves["supply_point"]].set_axis(curves.index)
        curves = curves[curves["day"].between(own["first_day"], own["last_day"])]
        delays = random.permutation(np.linspace(LEAST_DELAY, MOST_DELAY, len(register)).round())
        plant, delays = simulated_plant(first, np.random.default_rng(1)), [*delays, LEAST_DELAY]
        annual_kwh = 24 * (251 * PLANT_KW + 114 * PLANT_KW_OFF)
        register.loc[PLANT] = ["6.1TD", annual_kwh, plant["day"].min(), pd.Timestamp("2030-12-31")]
        curves = pd.concat([curves, plant], ignore_index=True)
        return cls(
            home, curves, register, pd.Series(delays, register.index), pd.Series(False, curves.index), random
        )

    def drop(self, name: str, table: pd.DataFrame) -> None:
        (self.home.root / "inbox").mkdir(exist_ok=True)
        table.drop(columns="day", errors="ignore").to_csv(self.home.root / "inbox" / name, index=False)

    def send_weather(self) -> None:
        weather = pd.read_csv(real_data() / "customers/lleida_weather.csv")
        for extreme in ("tmax", "tmin"):
            weather[f"{extreme}_forecast"] = (
                weather[extreme] + self.random.normal(0, 1.5, len(weather))
            ).round(1)
        self.drop("weather.csv", weather)

    def send_curves(self, day: date) -> None:
        delay = (self.usual_delay + self.random.integers(-2, 3, len(self.usual_delay))).clip(
            LEAST_DELAY, MOST_DELAY
        )
        age = (pd.Timestamp(day) - self.curves["day"]).dt.days
        due = ~self.sent & (age >= self.curves["supply_point"].map(delay))
        if due.any():
            self.drop(f"{day}-a.csv", self.curves[due])
        self.sent |= due
        if self.correction is not None:
            self.drop(f"{day}-b.csv", self.correction)
            self.correction = None

    def save_register(self, register: pd.DataFrame) -> None:
        register.to_csv(self.home.root / "supply_points.csv", index_label="supply_point")

    def plant(self, slip: str, day: date) -> str:
        """On a customer picked at random among the larger half of those who stay. Returns its code."""
        staying = self.register[
            (self.register["first_day"].dt.year == 2021) & (self.register["last_day"].dt.year == 2030)
        ]
        point = self.random.choice(staying["annual_kwh"].nlargest(len(staying) // 2).index)
        register = self.register.copy()
        if "CUPS" in slip:
            register = register.rename(index={point: f"{point[:9]}{(int(point[9]) + 1) % 10}{point[10:]}"})
        elif "last day" in slip:
            register.loc[point, "last_day"] = pd.Timestamp(day.year - 1, 12, 31)
        elif "row" in slip:
            register = register.drop(point)
        else:
            sent = self.curves[self.sent & (self.curves["supply_point"] == point)]
            self.correction = week = sent[sent["day"] > sent["day"].max() - timedelta(days=7)]
            kwh = week["kwh"].to_numpy(float, copy=True)
            if "Wh" in slip:
                kwh *= 1000
            elif "spike" in slip:
                kwh[-12] *= 100
            else:
                kwh[-4 * 24 :] = kwh.max()
            self.drop(f"{day}-c.csv", week.assign(kwh=kwh))
        self.save_register(register)
        return point


def forecast_morning(home: Home, settings: ConsumptionSettings, day: date) -> LoadForecast:
    inbox = load_inbox(home, still_seconds=0)
    assert not inbox.loaded.refused, inbox.loaded.refused
    return forecast_day(Snapshot.of(home, settings), day, mapper=on_all_cores)


def run_morning(home: Home, settings: ConsumptionSettings, day: date) -> Bid:
    forecast = forecast_morning(home, settings, day)
    note_delays(home, forecast)
    return issue_bid(make_bid(Snapshot.of(home, settings), forecast), gate_closure(day) - timedelta(hours=2))


def verdict(checked: Bid, point: str, sound_kwh: float) -> str:
    """What became of the slip. `sound_kwh` is its point's forecast without it."""
    if checked.jumps:
        jump = checked.jumps[0]
        named = (jump.points["kwh"] - jump.points["expected_kwh"]).abs().idxmax()
        return f"caught as a jump of {jump.share:+.0%}, {'its' if named == point else 'ANOTHER'} point first"
    warnings = texts(checked.forecast.panel.notices)
    if warnings and checked.kwh_by_point.index.str.contains(point[10:]).sum() == 1:
        return f"caught in the register, and counted once ({checked.state})"
    moved = checked.kwh_by_point.get(point, 0) / sound_kwh - 1
    if abs(moved) < ABSORBED_SHARE and any("believed" in text for text in texts(checked.notices)):
        return f"absorbed with a warning: its point's forecast moves by {moved:+.1%} ({checked.state})"
    return "MISSED"


def report_plant(retailer: Retailer, checked: Bid) -> None:
    """Its first week of working days."""
    used = retailer.curves[retailer.curves["supply_point"] == PLANT].groupby("day")["kwh"].sum()
    if (day := pd.Timestamp(checked.day)) in used.index[2:7]:
        bid_mwh, used_mwh = checked.kwh_by_point[PLANT] / 1000, used[day] / 1000
        print(f"{checked.day}, the new plant: {bid_mwh:.1f} MWh for {used_mwh:.1f} ({checked.state})")


def main(first: date, mornings: int, model: str, slips: dict[int, str]) -> None:
    settings = ConsumptionSettings(holidays="ES-CT", model=model)
    alarms, moves = [], []
    with scratch_home() as home:
        retailer = Retailer.of_lleida(home, first)
        retailer.send_weather()
        for morning in range(mornings):
            day = first + morning * DAY
            retailer.save_register(retailer.register)
            retailer.send_curves(day)
            if morning in slips:
                sound_kwh = forecast_morning(home, settings, day).by_point().sum()
                point = retailer.plant(slips[morning], day)
                checked = run_morning(home, settings, day)
                print(f"{day}, {slips[morning]}: {verdict(checked, point, sound_kwh[point])}", flush=True)
                continue
            checked = run_morning(home, settings, day)
            report_plant(retailer, checked)
            moves.append(
                {comparison.title: 100 * abs(comparison.share) for comparison in checked.comparisons}
            )
            if checked.state != BidState.READY:
                alarms.append(day)
                print(
                    f"{day}, no slip: {texts(checked.notices)[0]}",
                    flush=True,
                )
    print(f"Alarms on {len(moves)} sound mornings: {len(alarms)}. Each comparison, % of the day:")
    print(pd.DataFrame(moves).quantile([0.5, 0.95, 0.99, 1]).T.round(1).to_string())
    print(f"{time.process_time():.0f} CPU seconds in this process.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("--first", type=date.fromisoformat, default=date(2023, 2, 15))
    parser.add_argument("--mornings", type=int, default=60)
    parser.add_argument("--model", default="gbm")
    parser.add_argument("--no-slips", action="store_true")
    options = parser.parse_args()
    main(options.first, options.mornings, options.model, {} if options.no_slips else SLIPS)
