import pytest

from vispera.market.forwards.contract_names import delivery_of, is_other_product


@pytest.mark.parametrize(
    ("name", "delivery"),
    [
        ("FTB M Jan-26", "2026-01"),
        ("Mes ago-2026", "2026-08"),
        ("ene-26", "2026-01"),
        ("FTB Q2-26", "2026-Q2"),
        ("Quarter 3-2022", "2022-Q3"),
        ("FTB YR-27", "2027"),
        ("cal 27", "2027"),
        ("Año 2027", "2027"),
        ("2026-Q4", "2026-Q4"),
        ("FTB D Fr17Sep-21", "2021-09-17"),
        ("Day 9-Jun-2022", "2022-06-09"),
        ("FTB Wk01-26", "2025-12-29/2026-01-04"),
        ("Weekend 23-2022", "2022-06-11/2022-06-12"),
        ("FTB WE 06Dec-25", "2025-12-06/2025-12-07"),
        ("Week 54-2022", "None"),
        ("Q5-26", "None"),
    ],
)
def test_a_name_gives_its_days(name, delivery):
    assert str(delivery_of(name)) == delivery


def test_only_spanish_baseload_is_ours():
    names = ["FTB M Jan-26", "Q2-26", "Feb 26", "FTS M Jan-26", "FTK Q2-26", "FPB YR-27", "FTB PPA 26/30"]

    assert [is_other_product(name) for name in names] == [False] * 3 + [True] * 4
