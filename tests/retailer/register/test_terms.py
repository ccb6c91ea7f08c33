from datetime import date

import numpy as np
import pandas as pd
import pytest

from vispera.core.notices import Severity
from vispera.market.periods import Period
from vispera.retailer.register import Register
from vispera.retailer.register.terms import PriceTerms, TermsByDay


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "supply_points.csv").write_text(text, "cp1252")
        return Register.read([tmp_path / "supply_points.csv"])

    return read


def test_terms_are_read_under_spanish_headings(read):
    register = read(
        "CUPS;Cliente;Modalidad;Precio P1 (€/MWh);Precio P2;Precio P3;Margen;Fin precio fijo;kWh fijos\n"
        "a;Peña;Mixto;210;0,15;0,1;4,5;2026-06;12.000\nb;Sol;INDEXADO;;;;6;;\n"
    )
    mixed, indexed = register.contracts
    assert (mixed.name, mixed.terms.pricing, mixed.terms.fixed_kwh) == ("Peña", "mixed", 12_000)
    assert mixed.terms.prices[:3] == pytest.approx((210, 150, 100))
    assert (mixed.terms.fee, mixed.terms.fixed_until) == (4.5, date(2026, 6, 30))
    assert indexed.terms == PriceTerms("indexed", fee=6, fixed_kwh=0)
    assert not register.notices
    assert not register.term_notices


@pytest.mark.parametrize(
    ("cells", "severity"),
    [
        ("fixed,145,,,", Severity.WARNING),
        ("fixed,Plan Hogar,,,", Severity.WARNING),
        ("indexed,0.145,,,", Severity.WARNING),
        ("indexed,,0.005,,", Severity.WARNING),
        (",,5,,", Severity.WARNING),
        ("fixed,,,,100", Severity.WARNING),
        ("mixed,,,,", Severity.DEGRADED),
        ("indxed,,,,", Severity.DEGRADED),
        ("fixed,,,31/13/2026,", Severity.DEGRADED),
    ],
)
def test_a_slip_is_told_to_the_jobs_that_read_terms_and_spoils_no_other_row(read, cells, severity):
    register = read(f"cups,pricing,price,fee,fixed_until,fixed_kwh\na,fixed,0.12,,2026-05-31,\nb,{cells}\n")
    (notice,) = register.term_notices
    assert (notice.severity, "line 3" in notice.text, register.notices) == (severity, True, [])
    sound, slipped = (contract.terms for contract in register.contracts)
    assert sound == PriceTerms("fixed", (120,) * 6, fixed_until=date(2026, 5, 31))
    assert np.isnan([*slipped.prices]).all()


def test_a_row_repeated_under_another_name_and_price_is_still_one_contract(read):
    register = read("cups,Nombre,Precio\na,Peña,0.12\na,PEÑA SL,0.13\n")
    assert [contract.terms.prices[0] for contract in register.contracts] == [120]
    assert [notice.severity for notice in register.term_notices] == [Severity.DEGRADED]


def test_the_fixed_share_goes_by_the_terms_the_day_and_the_months_use(read):
    register = read(
        "cups,pricing,fixed_until,fixed_kwh\n"
        "ends,fixed,2026-04-10,\nindexed,indexed,,\nlarge,mixed,,75\nsilent,,,\nsmall,mixed,,900\n"
    )
    points = pd.Index(["ends", "indexed", "large", "small", "silent", "unregistered"])
    terms = TermsByDay.lay_out(points, Period.parse("2026-04/2026-05-10"), register.contracts)
    share = terms.fixed_share(np.full((6, 40), 10.0))
    assert share[0].tolist() == [1] * 10 + [0] * 30
    assert share[1:, 0].tolist() == [0, 0.25, 1, 1, 1]
    assert share[2, -1] == pytest.approx(75 / 310)
    assert terms.unstated[:, 0].tolist() == [False] * 4 + [True] * 2
