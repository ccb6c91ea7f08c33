import io
from contextlib import suppress
from datetime import date

import numpy as np
import pandas as pd
import pytest

from tests.store.builders import rows, table
from vispera.core.errors import BadFile
from vispera.core.notices import texts
from vispera.market.calendar import MADRID, delivery_days, iso_local, wall_clock
from vispera.sources import registry
from vispera.tables.choices import Choices
from vispera.tables.document import Document


def parse(content):
    return registry.parse(Document("f", content if isinstance(content, bytes) else content.encode()))


def summary(content):
    """(local start, minutes, value) of each row of the first series."""
    frame = parse(content).readings[0].rows
    return list(zip(iso_local(frame["start"]), frame["minutes"], frame["value"], strict=True))


def with_offsets(frame):
    return (
        pd.DataFrame({"timestamp": iso_local(frame["start"]), "price_es": frame["value"]}).to_csv().encode()
    )


def local_times(frame):
    return pd.DataFrame({"Timestamp": wall_clock(frame["start"]), "Price ES": frame["value"]})


def spanish_excel(frame):
    text = local_times(frame).to_csv(sep=";", decimal=",", date_format="%d/%m/%Y %H:%M", index=False)
    return f"Precios del año;\r\n;\r\n{text}".encode("cp1252")


def numbered_periods(frame):
    days = delivery_days(frame["start"])
    columns = {"Fecha": days, "Hora": frame.groupby(days).cumcount() + 1, "price_es (€/MWh)": frame["value"]}
    return (
        pd.DataFrame(columns)
        .to_csv(sep=";", decimal=",", date_format="%d/%m/%Y", index=False)
        .encode("cp1252")
    )


def split_dates(frame):
    days = pd.DatetimeIndex(delivery_days(frame["start"]))
    columns = {
        "Año": days.year,
        "Mes": days.month,
        "Día": days.day,
        "Hora": frame.groupby(days).cumcount() + 1,
    }
    return pd.DataFrame(columns | {"price_es": frame["value"]}).to_csv(sep=";", decimal=",", index=False)


def xlsx(frame):
    out = io.BytesIO()
    local_times(frame).to_excel(out, index=False, startrow=2)
    return out.getvalue()


def parquet(frame):
    return pd.DataFrame(
        {"price_es": frame["value"].to_numpy()}, frame["start"].dt.tz_convert(MADRID).array
    ).to_parquet()


@pytest.mark.parametrize("save", [with_offsets, spanish_excel, numbered_periods, split_dates, xlsx, parquet])
@pytest.mark.parametrize(
    "first", [date(2024, 3, 30), date(2024, 10, 26), date(2025, 10, 25), date(2026, 3, 28)]
)
def test_random_prices_over_a_clock_change_survive_every_way_of_saving(save, first):
    frame = rows(first, days=3, minutes=60 if first.year < 2025 else 15)
    frame["value"] = np.random.default_rng(first.toordinal()).normal(50, 900, len(frame)).round(3)
    pd.testing.assert_frame_equal(parse(save(frame)).readings[0].rows, frame)


@pytest.mark.parametrize("save", [with_offsets, numbered_periods])
def test_one_column_may_change_from_hours_to_quarter_hours(save):
    frame = pd.concat([rows(date(2025, 9, 30)), rows(date(2025, 10, 1), minutes=15)], ignore_index=True)
    pd.testing.assert_frame_equal(parse(save(frame)).readings[0].rows, frame)


def test_each_column_has_its_own_step():
    text = "timestamp,price_es,demand\n" + "".join(
        f"2025-10-02 {hour}:{minute:02},1,{'' if minute else 25000}\n"
        for hour in (8, 9)
        for minute in (0, 15, 30, 45)
    )
    assert [set(reading.rows["minutes"]) for reading in parse(text).readings] == [{15}, {60}]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("timestamp,price_es\n2025-10-02 10:00,5", [("2025-10-02T10:00:00+02:00", 15, 5)]),
        ("timestamp,price_es\n2024-10-02 10:00,5", [("2024-10-02T10:00:00+02:00", 60, 5)]),
        ("Timestamp (UTC),price_es\n2024-10-02 10:00,5", [("2024-10-02T12:00:00+02:00", 60, 5)]),
        ("date,hour,price_es\n2024-10-02,0,5", [("2024-10-02T00:00:00+02:00", 60, 5)]),
        ("date,time,price_es\n2024-10-02,9:00,5", [("2024-10-02T09:00:00+02:00", 60, 5)]),
        ("day,month,year,gas_price\n2,10,2024,5", [("2024-10-02T00:00:00+02:00", 1440, 5)]),
        ("AÑO;MES;DIA;gas_price\n2.024;Octubre;02;5", [("2024-10-02T00:00:00+02:00", 1440, 5)]),
        ("date,gas_price\n2024-10-27,5", [("2024-10-27T00:00:00+02:00", 25 * 60, 5)]),
        ("date,gas_price\n2024-10-02T00:00Z,5", [("2024-10-02T00:00:00+02:00", 1440, 5)]),
        ("date,gdp\n2024Q2,5", [("2024-04-01T00:00:00+02:00", 91 * 1440, 5)]),
        ("date,gdp\n2024-06-30,5", [("2024-04-01T00:00:00+02:00", 91 * 1440, 5)]),
        (
            "date,gdp\n2023-01-01,5\n2024-01-01,6",
            [("2023-01-01T00:00:00+01:00", 365 * 1440, 5), ("2024-01-01T00:00:00+01:00", 366 * 1440, 6)],
        ),
    ],
)
def test_a_row_covers_the_interval_its_series_implies(text, expected):
    assert summary(text) == expected


def test_repeated_times_and_unknown_columns_are_noted():
    text = "date,gas_price,co2_prize\n2024-01-02,1,1\n2024-01-02,1,1\n2024-01-02,2,1\n"
    document = Document("f", text.encode(), choices=Choices(keep_last=True))
    conflict, duplicate, column = texts(registry.parse(document).notices)
    assert "repeats a time" in duplicate and duplicate.endswith("line 3")
    assert "second value" in conflict and conflict.endswith("line 4)")
    assert "did you mean 'co2_price'" in column


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("date,price_es\n2024-01-01,5\n2024-01-02,6", "line 2: .*needs hours"),
        ("timestamp,gas_price\n2024-01-01 10:00,5", "line 2: .*one value a day"),
        ("month,day,gas_price\n10,2,5", "line 1: .*add the columns year and month"),
        ("year,month,day,gas_price\n2024,2,29,5\n2024,2,30,5", "line 3: '2024-2-30'"),
        ("year,month,day,gas_price\n2024,13,1,5", "line 2: '13' in column 'month'"),
        ("date,gdp\n2024-02-01,5", "line 2: .*of a quarter"),
        ("date,hour,price_es\n2024-03-31,24,5", "line 2: .*past the end of its day"),
        ("date,hour,price_es\n2024-03-01,26,5", "line 2: .*neither an hour"),
        ("timestamp,price_es (MW)\n2024-01-01 10:00,5", "must be in EUR/MWh, not mw"),
        ("timestamp,price_es\n,$\n2024-01-01 10:00,5", "must be in EUR/MWh, not usd"),
        ("timestamp;demand\n2024-01-01 10:00;24,001", "line 2: .*thousands mark"),
        (
            "timestamp,price_es\n" + "".join(f"2024-01-01 10:00,{n}\n" for n in range(20)),
            "line 3: .*second value",
        ),
        ("timestamp,price_es\n", "no values"),
        ("timestamp,prize_es\n2024-01-01 10:00,5", "did you mean 'price_es'"),
        ("when,price_es\nsoon,5", "no 'timestamp' or 'date' column"),
        ("<!DOCTYPE html><p>Not found", "a web page"),
    ],
)
def test_what_would_be_misread_is_refused_with_its_cause(text, cause):
    with pytest.raises(BadFile, match=cause):
        parse(text)


@pytest.mark.parametrize("save", [with_offsets, spanish_excel, numbered_periods, xlsx, parquet])
def test_randomly_damaged_files_are_refused_or_give_sound_rows(save):
    random, content = np.random.default_rng(1), save(rows(date(2024, 10, 27)))
    for _ in range(25):
        damaged = bytearray(content)
        damaged[random.integers(len(content))] = random.choice(list(b'\0\n",;.-:9e\xff'))
        with suppress(BadFile):
            frame = parse(bytes(damaged)).readings[0].rows
            assert len(frame) <= 25 and np.isfinite(frame["value"]).all() and frame["start"].notna().all()


def test_the_name_of_a_file_does_not_matter():
    assert len(registry.parse(table("marginalpdbc_20240301.1")).readings[0].rows) == 24


@pytest.mark.parametrize(
    ("header", "hours"),
    [
        ("Fecha;Hora", ("H10", "H11")),
        ("Fecha;Hora", ("09-10", "10-11")),
        ("Fecha;Hora", ("9 a 10", "10 a 11")),
        ("Fecha;Hora", ("09:00 - 10:00", "10:00 - 11:00")),
        ("Fecha;Hora (UTC)", ("07:00", "08:00")),
        ("timestamp_utc;hour", ("07:00", "08:00")),
        ("timestamp_utc;hour", ("8", "9")),
    ],
)
def test_an_hour_column_may_hold_labels_ranges_or_utc(header, hours):
    content = f"{header};price_es\n15/07/2025;{hours[0]};1\n15/07/2025;{hours[1]};2\n"
    assert summary(content) == [("2025-07-15T09:00:00+02:00", 60, 1), ("2025-07-15T10:00:00+02:00", 60, 2)]
