"""The delivery period in a contract's name, as OMIP, MEFF and brokers write it."""

import re
from datetime import date, timedelta

from vispera.market.periods import Period, calendar_period

BASELOAD_CODE = "FTB"

_ENGLISH = "jan feb mar apr may jun jul aug sep oct nov dec"
_SPANISH = "ene feb mar abr may jun jul ago sep oct nov dic"
_PORTUGUESE = "jan fev mar abr mai jun jul ago set out nov dez"
_MONTH_NUMBERS = {
    name: number
    for names in (_ENGLISH, _SPANISH, _PORTUGUESE)
    for number, name in enumerate(names.split(), 1)
}
_ISO_MONDAY, _ISO_SATURDAY, _ISO_SUNDAY = 1, 6, 7

# OMIP's products: futures (FT) or forwards (FW), and swaps (SW), in Spain; FP, FF and FD are abroad.
_PRODUCT = re.compile(r"(?P<code>(?:f[tpfdgw]|sw)[a-z]) +(?P<rest>.+)")
_YEAR = r"[-/ ']*(?P<year>(?:20)?\d\d)"
_MONTH = rf"(?P<month>{'|'.join(_MONTH_NUMBERS)})[a-z]*\.?"
_DAY_NAME = re.compile(rf"(?:(?:d|day|d[ií]a) +)?(?:[a-z]{{2}})?(?P<day>\d\d?)[- ]?{_MONTH}{_YEAR}")
_WEEKEND_NAME = re.compile(rf"(?:we|weekend|fin de semana) *(?P<week>\d\d?)[-/ ]{_YEAR}")
_DATED_WEEKEND_NAME = re.compile(rf"we +(?P<day>\d\d?){_MONTH}{_YEAR}")
_WEEK_NAME = re.compile(rf"(?:w +)?(?:wk?|week|semana) *(?P<week>\d\d?)[-/ ]{_YEAR}")
_MONTH_NAME = re.compile(rf"(?:(?:m|month|mes) +)?{_MONTH}{_YEAR}")
_QUARTER_NAME = re.compile(rf"(?:q +)?(?:q|t|quarter|trimestre) *(?P<quarter>[1-4]){_YEAR}")
_BROKERS_QUARTER_NAME = re.compile(rf"(?P<quarter>[1-4])[qt]{_YEAR}")
_YEAR_NAME = re.compile(rf"(?:y +)?(?:yr?|cal|year|a[ñn]o){_YEAR}")
_OTHER_WORDS = re.compile(r"\b(?:ppa|peak|peakload|punta|pico|valle|solar)\b")  # a PPA is of many years
_BASELOAD_WORDS = re.compile(r"\b(?:carga base|base ?load|base)\b")


def is_other_product(name: str) -> bool:
    """Whether the name is that of peak, solar or foreign power, of gas, or of a contract of many years."""
    code, rest = _split(name)
    return code not in ("", BASELOAD_CODE) or bool(_OTHER_WORDS.search(rest))


def delivery_of(name: str) -> Period | None:
    """The days of `FTB M Jan-26`, `Q2-26`, `Cal-27`, `Week 24-2022` and the like; None for another text."""
    _, rest = _split(name)
    try:
        return _read(rest) or calendar_period(rest)
    except ValueError:  # a 54th week or a 31 June
        return None


def _split(name: str) -> tuple[str, str]:
    """OMIP's code of the product, which may be absent, and the rest in lower case without `base`."""
    text = " ".join(_BASELOAD_WORDS.sub("", name.lower()).split())
    match = _PRODUCT.fullmatch(text)
    return (match["code"].upper(), match["rest"]) if match else ("", text)


def _read(text: str) -> Period | None:
    if match := _DATED_WEEKEND_NAME.fullmatch(text):
        saturday = _day(match)
        return Period(saturday, saturday + timedelta(days=1))
    if match := _DAY_NAME.fullmatch(text):
        return Period(_day(match), _day(match))
    if match := _WEEKEND_NAME.fullmatch(text):
        return _to_sunday(match, _ISO_SATURDAY)
    if match := _WEEK_NAME.fullmatch(text):
        return _to_sunday(match, _ISO_MONDAY)
    if match := _MONTH_NAME.fullmatch(text):
        return Period.of_months(_year(match), _MONTH_NUMBERS[match["month"]])
    if match := _QUARTER_NAME.fullmatch(text) or _BROKERS_QUARTER_NAME.fullmatch(text):
        return calendar_period(f"{_year(match)}-Q{match['quarter']}")
    if match := _YEAR_NAME.fullmatch(text):
        return Period.of_months(_year(match), 1, months=12)
    return None


def _year(match: re.Match[str]) -> int:
    return 2000 + int(match["year"][-2:])


def _day(match: re.Match[str]) -> date:
    return date(_year(match), _MONTH_NUMBERS[match["month"]], int(match["day"]))


def _to_sunday(match: re.Match[str], first_weekday: int) -> Period:
    year, week = _year(match), int(match["week"])
    return Period(
        date.fromisocalendar(year, week, first_weekday), date.fromisocalendar(year, week, _ISO_SUNDAY)
    )
