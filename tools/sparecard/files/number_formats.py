"""Shows a number as Excel's format for its cell does (ECMA-376, part 1, 18.8.31).

Only what names and terminals need is known: leading zeros, fixed decimals, and text among the
digits. A number in any other format is given as it is stored.

A format's code, such as `"T"000;-0;0`, has *sections* for positive numbers, negative numbers and
zero. Each is a list of *tokens*. The tokens 0, # and ? are *placeholders*, each for one digit.
"""

import re
from decimal import ROUND_HALF_UP, Context

# Quoted text, a colour or a condition, an escaped or a padding character, General, or a character.
_TOKEN = re.compile(r'"[^"]*"|\[[^\]]*\]|[\\_*].|General|.', re.IGNORECASE)
_UNKNOWN_TOKEN = re.compile(r"[,%/@Ee]|\[[<>=].*")  # thousands, fractions, exponents and conditions
_PLACEHOLDERS = {"0": "0", "#": "", "?": ""}  # with what each shows when it has no digit
_EXCEL = Context(prec=15, rounding=ROUND_HALF_UP)  # Excel keeps 15 significant digits


def as_shown(value: float, code: str) -> str | float:
    """Return the text that Excel shows, or the value itself if the format is not known."""
    sections = _sections(code)
    has_section_for_zero = len(sections) > 2
    tokens = sections[2] if value == 0 and has_section_for_zero else sections[0]
    is_known = not any(_UNKNOWN_TOKEN.fullmatch(token) for token in (*sections[0], *tokens))
    is_in_range = 0 <= value < 1e15  # no name or terminal is negative, or has over 15 digits
    if not (is_known and is_in_range):
        return value
    if not any(token in _PLACEHOLDERS or token.lower() == "general" for token in tokens):
        return value  # a 0 that is shown as a blank would otherwise mean "as above"
    point = tokens.index(".") if "." in tokens else len(tokens)
    whole_tokens = tokens[:point]
    fraction_tokens = tokens[point:]  # beginning with the point
    if fraction_tokens and not _count_placeholders(whole_tokens):
        return value  # as in `.00`, which has no place to put the whole part

    whole_digits, fraction_digits = _rounded(value, _count_placeholders(fraction_tokens))
    # The whole part is filled leftwards from the point, and so it is handled in reverse.
    left = _filled(whole_tokens[::-1], whole_digits[::-1], value)
    right = _filled(fraction_tokens, fraction_digits, value)
    text = "".join([*reversed(left), *right])
    return text or value


def _sections(code: str) -> list[list[str]]:
    """Split a format's code at its semicolons, and each section into its tokens."""
    sections: list[list[str]] = [[]]
    for token in _TOKEN.findall(code):
        if token == ";":
            sections.append([])
        else:
            sections[-1].append(token)
    return sections


def _count_placeholders(tokens: list[str]) -> int:
    return sum(token in _PLACEHOLDERS for token in tokens)


def _rounded(value: float, decimals: int) -> tuple[str, str]:
    """Round as Excel does, and return the digits before the point and those after it.

    Leading and trailing zeros are left off, since the placeholders decide whether those are shown.
    """
    scaled = _EXCEL.create_decimal(repr(value)).scaleb(decimals).to_integral_value(ROUND_HALF_UP)
    whole, fraction = divmod(int(scaled), 10**decimals)
    return str(whole).lstrip("0"), f"{fraction:0{decimals}}".rstrip("0")


def _filled(tokens: list[str], digits: str, value: float) -> list[str]:
    """Return the text that each token shows, with `digits` put into the placeholders.

    Both the tokens and the digits run outwards from the point. The last placeholder takes all the
    digits that are left, and puts them back in reading order. `value` is only for General.
    """
    shown = []
    placeholders_left = _count_placeholders(tokens)
    for token in tokens:
        if token in _PLACEHOLDERS:
            placeholders_left -= 1
            count = 1 if placeholders_left else len(digits)
            taken = digits[:count][::-1]
            digits = digits[count:]
            shown.append(taken or _PLACEHOLDERS[token])
        elif token.lower() == "general":
            shown.append(f"{value:.15g}")
        elif token[0] not in "[_*":  # colours and padding show no text
            shown.append(token.removeprefix("\\").strip('"'))
    return shown
