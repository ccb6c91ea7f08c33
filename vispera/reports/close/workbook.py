"""The close as a workbook, for the accountant."""

from dataclasses import replace
from pathlib import Path

import pandas as pd

from vispera.book.close.accounts import COST_COLUMNS
from vispera.book.close.engine import MonthClose
from vispera.core.home import Home
from vispera.core.notices import texts
from vispera.reports.close import tables
from vispera.reports.close.tables import heading, unit_of, word
from vispera.reports.page import SIMULATED
from vispera.tables.writing import Sheet, write_workbook

FORMATS = {"EUR": "#,##0.00", "EUR/MWh": "#,##0.00", "MWh": "#,##0.000", "%": "0.0"}
DATE_FORMATS = {"day": "dd/mm/yyyy", "month": "mm/yyyy"}
FIGURES = [
    "mwh", "metered_pct", *COST_COLUMNS, "cost_eur", "revenue_eur", "margin_eur", "cost_eur_mwh",
    "margin_eur_mwh", "surplus_mwh", "surplus_eur",
]  # fmt: skip
SCOPE = {
    "en": "The energy term alone, before electricity tax and VAT. It is no invoice.",
    "es": "Solo el término de energía, sin impuesto eléctrico ni IVA. No es una factura.",
}


def write_close(home: Home, close: MonthClose, language: str) -> Path:
    """`reports/close-<month>.xlsx`."""

    def sheet(table: pd.DataFrame, *, has_total: bool = True) -> Sheet:
        worded = [key for key in ("line", "basis", "settlement") if key in table]
        table = table.assign(
            **{key: table[key].map(lambda cell: word(cell, language), na_action="ignore") for key in worded}
        )
        formats = {key: FORMATS.get(unit_of(key) or "") or DATE_FORMATS.get(key) for key in table}
        return Sheet(
            table.rename(columns=lambda key: heading(key, language)),
            {heading(key, language): spelled for key, spelled in formats.items() if spelled},
            has_total,
        )

    def with_total(table: pd.DataFrame, sums: pd.Series) -> Sheet:
        total = {table.columns[0]: word("total", language), **sums}
        return sheet(pd.concat([table, pd.DataFrame([total])])[table.columns])

    days, contracts = close.purchases.days.rename_axis("day").reset_index(), close.purchases.contracts
    day_figures = [key for key in days if unit_of(key) and key not in ("physical_eur", "imbalance_eur")]
    customers, months = (tables.with_derived(rows).reset_index() for rows in (close.customers, close.months))
    caused = close.customers[["caused_imbalance_eur"]].sum(min_count=1)
    notes = [SCOPE[language], *texts(close.notices)]
    summary = sheet(tables.summary(close.total).reset_index())
    title = {word("line", language): f"{word('close', language)} {close.month}"}
    sheets = {
        "summary": replace(summary, table=summary.table.rename(columns=title)),
        "purchases": sheet(tables.purchases(close).reset_index()),
        "days": with_total(days[["day", *day_figures, "basis"]], days[day_figures].sum(skipna=False)),
        "contracts": with_total(contracts, contracts[["mwh", "payable_eur", "gain_eur"]].sum(skipna=False)),
        "customers": with_total(
            customers[["supply_point", "name", "tariff", *FIGURES, "caused_imbalance_eur"]],
            pd.concat([months.iloc[-1], caused]),
        ),
        "months": sheet(months[["month", *FIGURES, "contracts_eur", "net_margin_eur"]], has_total=False),
        "notes": sheet(
            pd.DataFrame({"notes": [SIMULATED, *notes] if home.simulated else notes}), has_total=False
        ),
    }
    suffix = " (simulated)" if home.simulated else ""
    titled = {word(key, language) + suffix: each for key, each in sheets.items()}
    return write_workbook(titled, home.reports / f"close-{close.month}.xlsx")
