from vispera.consumption.bidding.adjustments import reading
from vispera.portfolio.own_files import own_files


def test_the_users_tables_are_known_in_any_letter_case(home):
    kept = {"Contracts.csv", "supply_points.xlsx", *reading.FILE_NAMES}
    home.root.mkdir(exist_ok=True)
    for name in (*kept, "months.csv"):
        (home.root / name).touch()
    assert {path.name for path in own_files(home)} == kept
