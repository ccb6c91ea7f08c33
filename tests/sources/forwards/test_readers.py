import pytest

from vispera.core.errors import BadFile
from vispera.sources.registry import parse
from vispera.tables.document import Document
from vispera.tables.reading import open_document

EXPECTED = [
    ("2025-12-02", "2026-01-01", "2026-01-31", 71.5),
    ("2025-12-02", "2026-04-01", "2026-06-30", 40.25),
]
MEFF_PAGE = """<html><div class="tblcaption peq">martes, 2 de diciembre de 2025</div>
<table class="Precios" id="tblDatos"><tr><th>Precio</th></tr>
<tr><td>Mes Ene-2026</td><td class="Sep"></td><td>71,50</td><td>0,10</td><td>80,00</td></tr>
<tr><td>Trimestre 2-2026</td><td class="Sep"></td><td>40,25</td><td>0,10</td><td></td></tr>
</table></html>"""


def read(text):
    return parse(Document("quotes.csv", text.encode()))


def rows_of(parsed):
    (reading,) = parsed.readings
    assert reading.series == "forwards"
    return [(*(f"{day:%Y-%m-%d}" for day in row[:3]), row[3]) for row in reading.rows.itertuples(index=False)]


@pytest.mark.parametrize(
    "text",
    [
        "trade_date,first_day,last_day,price\n2025-12-02,2026-01-01,2026-01-31,71.5\n"
        "2025-12-02,2026-02-01,2026-02-28,n.a.\n2025-12-02,2026-04-01,2026-06-30,40.25\n",
        "Cierres\n\nFecha;Contrato;Precio (€/MWh)\n02/12/2025;ene-26;71,5\n02/12/2025;T2 2026;40,25\n",
        "market_date,contract,d_price\n2025-12-02,FTB M Jan-26,71.5\n2025-12-02,FTS M Jan-26,50\n"
        "2025-12-02,FTB Q2-26,40.25\n",
        "Day,Profile,First Delivery Day,Last Delivery Day,Settlement Price\n"
        "2025-12-02,B,2026-01-01,2026-01-31,71.5\n2025-12-02,K,2026-01-01,2026-01-31,80\n"
        "2025-12-02,B,2026-04-01,2026-06-30,40.25\n",
        "trade_date,first_day,last_day,price\n2025-12-02,2026-01,2026-01,71.5\n"
        "2025-12-02,2026-04,2026-06,40.25\n",
        "Fecha;Contrato;Tipo;Precio\n02/12/2025;ene-26;Base;71,5\n02/12/2025;feb-26;Punta;80\n"
        "02/12/2025;2T26;Base;40,25\n",
        "date,contract,price\n2025-12-02,Base Jan-26,71.5\n2025-12-02,Peak Jan-26,80\n"
        "2025-12-02,Q2-26 baseload,40.25\n",
        MEFF_PAGE,
        '"TUESDAY, 2 DECEMBER, 2025"\n,,BASE,,,PEAK\n,,Price,Diff.,,Price\n'
        "Month Jan-2026,,71.5,1,,80\nQuarter 2-2026,,40.25,1,,\n",
    ],
)
def test_each_layout_gives_the_baseload_quotes(text):
    assert rows_of(read(text)) == EXPECTED


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("contract,price\nQ2-26,40\n", "no 'trade_date'"),
        ("date,contract,price\n2025-12-02,Q2-26,40\n2025-12-02,spring,41\n", "line 3.*is not a contract"),
        ("date,contract,price\n2025-12-02,Q2-26,40\n2025-12-02,Q2-26,41\n", "line 3.*second price"),
        ("date,first_day,last_day,price\n2025-12-02,2026-02-01,2026-01-01,40\n", "ends before it starts"),
        ("date,contract,price\n2025-12-02,2026-01-01,74\n", "is a date, as a spreadsheet makes"),
        ("date,first_day,last_day,price\n2025-12-02,2026-01-01,2026-02-01,74\n", "does not end with a month"),
        ("date,contract,price\n2052-12-02,Q2-26,40\n", "long after its delivery"),
        ("name,first_day,last_day,mw,price\nA,2026-01-01,2026-01-31,2,60\n", "contracts.csv"),
        ("date,contract,price\n2025-12-02,FTS Q2-26,40\n", "no price of Spanish baseload"),
    ],
)
def test_a_refusal_names_its_cause(text, cause):
    with pytest.raises(BadFile, match=cause):
        read(text)


def test_a_price_ten_times_too_high_is_told_with_its_line():
    prices = {"Jan-26": 74, "Feb-26": 680, "Mar-26": 46, "Q2-26": 39}
    rows = [f"2025-12-02,{contract},{price}" for contract, price in prices.items()]
    (notice,) = read("\n".join(["date,contract,price", *rows])).notices

    assert "line 3: 2026-02 is quoted at 680" in notice.text


def test_eight_years_of_real_quotes_raise_no_doubt(real_data):
    parsed = parse(open_document(real_data / "markets" / "omip_baseload.csv.gz"))

    assert len(parsed.readings[0].rows) == 42_189
    assert parsed.notices == ()


def test_meffs_own_page_reads(real_data):
    (page,) = (real_data / "more-samples" / "meff").glob("*.html")

    assert ("2022-06-08", "2022-07-01", "2022-07-31", 164.5) in rows_of(parse(open_document(page)))


def test_prices_in_another_unit_are_refused():
    with pytest.raises(BadFile, match="EUR/kWh"):
        read("trade_date,first_day,last_day,price\n,,,EUR/kWh\n2025-12-02,2026-01-01,2026-01-31,0.074\n")
