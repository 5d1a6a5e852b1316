"""Shows a number as Excel's format for its cell does (ECMA-376, part 1, 18.8.31).

Only what names and terminals need is known: leading zeros, fixed decimals, and text among the
digits. A number in any other format is given as it is stored.
"""

import re
from decimal import ROUND_HALF_UP, Context

_TOKEN = re.compile(r'"[^"]*"|\[[^\]]*\]|[\\_*].|General|.', re.IGNORECASE)
_UNKNOWN = re.compile(r"[,%/@Ee]|\[[<>=].*")  # thousands, fractions, exponents and conditions
_BLANKS = {"0": "0", "#": "", "?": ""}  # what each place shows when it has no digit
_EXCEL = Context(prec=15, rounding=ROUND_HALF_UP)


def as_shown(value: float, code: str) -> str | float:
    """Give the text that is seen, or the value itself if the format is not known."""
    sections: list[list[str]] = [[]]
    for token in _TOKEN.findall(code):
        if token == ";":
            sections.append([])
        else:
            sections[-1].append(token)
    tokens = sections[2 if value == 0 and sections[2:] else 0]
    if not 0 <= value < 1e15 or any(map(_UNKNOWN.fullmatch, [*sections[0], *tokens])):
        return value
    if not any(token in _BLANKS or token.lower() == "general" for token in tokens):
        return value  # a 0 that is shown as a blank would otherwise mean "as above"
    point = tokens.index(".") if "." in tokens else len(tokens)
    if point < len(tokens) and not _BLANKS.keys() & tokens[:point]:
        return value
    places = sum(token in _BLANKS for token in tokens[point:])
    scaled = _EXCEL.create_decimal(repr(value)).scaleb(places).to_integral_value(ROUND_HALF_UP)
    whole, fraction = divmod(int(scaled), 10**places)
    left = _filled(tokens[:point][::-1], str(whole or "")[::-1], value)
    right = _filled(tokens[point:], f"{fraction:0{places}}".rstrip("0"), value)
    return "".join([*reversed(left), *right]) or value


def _filled(tokens: list[str], digits: str, value: float) -> list[str]:
    """Fill the places from the point outwards. The last one takes all the digits that are left."""
    shown = []
    places = sum(token in _BLANKS for token in tokens)
    for token in tokens:
        if token in _BLANKS:
            places -= 1
            taken = 1 if places else len(digits)
            shown.append(digits[:taken][::-1] or _BLANKS[token])
            digits = digits[taken:]
        elif token.lower() == "general":
            shown.append(f"{value:.15g}")
        elif token[0] not in "[_*":  # a colour, or padding
            shown.append(token.removeprefix("\\").strip('"'))
    return shown
