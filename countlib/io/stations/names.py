"""What a column's name says: its variable and its units."""

import re
import unicodedata

from countlib.errors import DataError

_VARIABLES = {
    "tmax": r"t_?max|tx|max(imum)?[ _.]*temp(erature)?|temp(erature)?[ _.]*max",
    "tmin": r"t_?min|tn|min(imum)?[ _.]*temp(erature)?|temp(erature)?[ _.]*min",
    "tmean": r"t_?(mean|avg)|tg|mean[ _.]*temp(erature)?|temp(erature)?[ _.]*mean",
    "precip": r"(total[ _])?(precip(itation)?|rain(fall)?)([ _](amount|sum))?|prcp|prec|pr|rr",
}
_UNITS = {
    "metric": r"(°|º|deg(rees?)?)?[ _]?c(elsius)?|mm(/d(ay)?)?|millimet(re|er)s",
    "us": r"(°|º|deg(rees?)?)?[ _]?f(ahrenheit)?|in(ch(es)?)?(/d(ay)?)?",
    "tenths": r"0[.,]1 ?(mm|°?c)",
}
_OTHER_UNITS = r"cm|m|(°|deg ?)?k|kelvin|kg.*|.*/(h|hr|s)|%|points|0[.,]01.*"
_UNIT_AT_END = re.compile(rf"[ _,]+({'|'.join(_UNITS.values())})$| ?[(\[](\D.*|0.*)[)\]]$")
# Loose, since they only choose columns to mention.
LIKE_WEATHER = re.compile(
    r"temp|rain|precip|prcp|nieder|neder|neersl|t_?(max|min|mean|avg)"
    r"|(?<![a-z])(t[xng]|rr|ppt|(max|min)_?t)(?![a-z])|^(max|min|high|low)(imum)?$"
)
LIKE_FLAG = re.compile(r"flag|qualit|kvalit|accumul|attributes|trace|(?<![a-z])q[cn]?(?![a-z])")


def folded(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).lower().lstrip("#").split())


def stem(name: str) -> str:
    """The name in lower case, without its units."""
    return _UNIT_AT_END.sub("", folded(name))


def variable_of(name: str) -> str | None:
    return next((key for key, known in _VARIABLES.items() if re.fullmatch(known, stem(name))), None)


def units_of(name: str, elsewhere: str) -> str | None:
    """From the end of the name, or else from what the file says `elsewhere`."""
    found = _UNIT_AT_END.search(folded(name))
    for stated in (found[0] if found else "", folded(elsewhere)):
        stated = stated.strip("()[] _,")
        if re.fullmatch(_OTHER_UNITS, stated):
            raise DataError(f"{name!r} is in {stated!r}. Convert it to °C, °F, mm or inches.")
        for units, pattern in _UNITS.items():
            if re.fullmatch(pattern, stated):
                return units
    return None
