"""Spain's 50 provinces and two autonomous cities, and the ways in which people write them."""

import re
import unicodedata
from dataclasses import dataclass


@dataclass(frozen=True)
class Province:
    """`code` is INE's, which also starts each postcode, and `capital` is INE's code of that municipality.

    `letters` and `region` are the ISO 3166-2 codes of the province and of its autonomous community.
    """

    code: str
    name: str
    letters: str
    region: str
    capital: str
    other_names: tuple[str, ...] = ()

    @property
    def calendar(self) -> str:
        """The code of its holidays."""
        return f"ES-{self.region}"


_PROVINCES = (
    Province("01", "Álava", "VI", "PV", "01059", ("Araba",)),
    Province("02", "Albacete", "AB", "CM", "02003"),
    Province("03", "Alicante", "A", "VC", "03014", ("Alacant",)),
    Province("04", "Almería", "AL", "AN", "04013"),
    Province("05", "Ávila", "AV", "CL", "05019"),
    Province("06", "Badajoz", "BA", "EX", "06015"),
    Province("07", "Illes Balears", "PM", "IB", "07040", ("Baleares",)),
    Province("08", "Barcelona", "B", "CT", "08019"),
    Province("09", "Burgos", "BU", "CL", "09059"),
    Province("10", "Cáceres", "CC", "EX", "10037"),
    Province("11", "Cádiz", "CA", "AN", "11012"),
    Province("12", "Castellón", "CS", "VC", "12040", ("Castelló", "Castellón de la Plana")),
    Province("13", "Ciudad Real", "CR", "CM", "13034"),
    Province("14", "Córdoba", "CO", "AN", "14021"),
    Province("15", "A Coruña", "C", "GA", "15030"),
    Province("16", "Cuenca", "CU", "CM", "16078"),
    Province("17", "Girona", "GI", "CT", "17079", ("Gerona",)),
    Province("18", "Granada", "GR", "AN", "18087"),
    Province("19", "Guadalajara", "GU", "CM", "19130"),
    Province("20", "Gipuzkoa", "SS", "PV", "20069", ("Guipúzcoa",)),
    Province("21", "Huelva", "H", "AN", "21041"),
    Province("22", "Huesca", "HU", "AR", "22125"),
    Province("23", "Jaén", "J", "AN", "23050"),
    Province("24", "León", "LE", "CL", "24089"),
    Province("25", "Lleida", "L", "CT", "25120", ("Lérida",)),
    Province("26", "La Rioja", "LO", "RI", "26089"),
    Province("27", "Lugo", "LU", "GA", "27028"),
    Province("28", "Madrid", "M", "MD", "28079"),
    Province("29", "Málaga", "MA", "AN", "29067"),
    Province("30", "Murcia", "MU", "MC", "30030"),
    Province("31", "Navarra", "NA", "NC", "31201", ("Nafarroa",)),
    Province("32", "Ourense", "OR", "GA", "32054", ("Orense",)),
    Province("33", "Asturias", "O", "AS", "33044"),
    Province("34", "Palencia", "P", "CL", "34120"),
    Province("35", "Las Palmas", "GC", "CN", "35016", ("Las Palmas de Gran Canaria",)),
    Province("36", "Pontevedra", "PO", "GA", "36038"),
    Province("37", "Salamanca", "SA", "CL", "37274"),
    Province("38", "Santa Cruz de Tenerife", "TF", "CN", "38038", ("Tenerife", "Sta. Cruz de Tenerife")),
    Province("39", "Cantabria", "S", "CB", "39075"),
    Province("40", "Segovia", "SG", "CL", "40194"),
    Province("41", "Sevilla", "SE", "AN", "41091", ("Seville",)),
    Province("42", "Soria", "SO", "CL", "42173"),
    Province("43", "Tarragona", "T", "CT", "43148"),
    Province("44", "Teruel", "TE", "AR", "44216"),
    Province("45", "Toledo", "TO", "CM", "45168"),
    Province("46", "Valencia", "V", "VC", "46250"),
    Province("47", "Valladolid", "VA", "CL", "47186"),
    Province("48", "Bizkaia", "BI", "PV", "48020", ("Vizcaya",)),
    Province("49", "Zamora", "ZA", "CL", "49275"),
    Province("50", "Zaragoza", "Z", "AR", "50297"),
    Province("51", "Ceuta", "CE", "CE", "51001"),
    Province("52", "Melilla", "ML", "ML", "52001"),
)
PROVINCES = {province.code: province for province in _PROVINCES}

_FILLER_WORDS = frozenset({"a", "de", "illes", "islas", "la", "las", "provincia"})
_CODE_OR_POSTCODE = re.compile(r"(\d\d?)(?:\.?\d{3})?(?:[.,]0)?")  # a spreadsheet drops a leading zero


def province_named(text: str) -> Province | None:
    """The province of `25`, `Lleida`, `Lérida`, `ES-L` or the postcode `25001`; None for anything else."""
    text = text.strip()
    if number := _CODE_OR_POSTCODE.fullmatch(text):
        return PROVINCES.get(number[1].zfill(2))
    if province := _BY_LETTERS.get(text.upper().removeprefix("ES-")):
        return province
    in_first_language = text.partition("/")[0]  # Alicante/Alacant
    return _BY_NAME.get(_name_key(in_first_language))


def place_named(text: str) -> str:
    """A place's key: the code of the province that the text names, or else the text.

    One or two letters, such as `B`, are a name of the user's own.
    """
    province = None if text.isalpha() and text.upper() in _BY_LETTERS else province_named(text)
    return province.code if province else text


def _name_key(name: str) -> str:
    """The same for `A Coruña`, `CORUÑA (LA)` and `Coruna, A`."""
    unaccented = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    words = re.findall(r"[a-z0-9]+", unaccented.lower())
    return " ".join(word for word in words if word not in _FILLER_WORDS)


_BY_LETTERS = {province.letters: province for province in _PROVINCES}
_BY_NAME = {
    _name_key(name): province for province in _PROVINCES for name in (province.name, *province.other_names)
}
