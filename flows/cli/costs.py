"""The commands of cost and price: what a month cost, and what to charge."""

import re
from datetime import date
from pathlib import Path
from typing import Annotated, Any

import typer

from flows.cli.common import Output, day_option, run_flow

commands = typer.Typer()


def _file_option(description: str) -> Any:
    return typer.Option(help=description, metavar="FILE")


def _number(text: str) -> float:
    """With a decimal point or comma. `850.000` is refused, as it may be either of two numbers."""
    from vispera.tables.cells import AMBIGUOUS_NUMBER

    if re.fullmatch(AMBIGUOUS_NUMBER, text) or not re.fullmatch(r"-?\d*[.,]?\d+", text):
        raise typer.BadParameter(
            f"write '{text}' with no thousands mark or unit, and not with three decimals."
        )
    return float(text.replace(",", "."))


def _number_option(description: str, metavar: str) -> Any:
    return typer.Option(help=description, metavar=metavar, parser=_number)


@commands.command()
def close(
    month: Annotated[str | None, typer.Option(help="The month; else the last.", metavar="YYYY-MM")] = None,
    output: Output = None,
) -> None:
    """What a month's energy cost, and each customer's revenue and margin."""
    from vispera.book.close.engine import month_to_close

    run_flow("close", month=str(month_to_close(month)), output=output and output.absolute())


@commands.command()
def offer(
    tariff: Annotated[str, typer.Option(help="The access tariff, such as 3.0TD.", metavar="T")],
    first: Annotated[date, day_option("--from", "First day of supply.")],
    last: Annotated[date, day_option("--to", "Last day of supply, included.")],
    margin: Annotated[float, _number_option("Your margin, in EUR/MWh.", "EUR_MWH")],
    annual_kwh: Annotated[float | None, _number_option("A year's energy.", "KWH")] = None,
    curve: Annotated[Path | None, _file_option("The prospect's meter curve.")] = None,
    sips: Annotated[Path | None, _file_option("The prospect's extract of SIPS.")] = None,
    power: Annotated[
        list[float] | None,
        _number_option("Contracted power, for the customer's sheet: once, or for each period.", "KW"),
    ] = None,
    day: Annotated[date | None, day_option("--day", "Price at noon on this day; else today.")] = None,
    output: Output = None,
) -> None:
    """A prospect's fixed price for each tariff period, from its curve, its SIPS or a year's energy."""
    from vispera.book.offer.engine import OfferRequest
    from vispera.market.calendar import today
    from vispera.market.periods import Period

    curve, sips, output = (path and path.absolute() for path in (curve, sips, output))
    # Mistakes are told before Prefect starts.
    OfferRequest(tariff, Period(first, last), margin, day or today(), annual_kwh, curve, sips, power or ())
    energy: dict[str, Any] = {"annual_kwh": annual_kwh, "curve": curve, "sips": sips, "power_kw": power}
    run_flow("offer", tariff=tariff, first=first, last=last, margin=margin, day=day, output=output, **energy)
