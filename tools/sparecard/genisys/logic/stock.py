"""The maker's stock code system programs (6300A, 8.3), written out as source.

Each only passes controls to local outputs, and local inputs to indications. They differ in how many
of the 16 words are outputs. One is named as `stock`, as `stock-N` with N output words, or by the
label on its EPROM, such as N451575-0910.
"""

import os
import re
import textwrap

from sparecard.errors import InputError
from sparecard.genisys.logic.program import MOST_WORDS, WORD_BITS

_USUAL_OUTPUT_WORDS = 6
_NAME = re.compile(r"stock(?:-([0-9]{1,9}))?|n? ?451575[- ]?([0-9]{3,4})", re.IGNORECASE)
# These two are the endings of EPROMs' labels.
_EXECUTIVE_LABEL = 901
_FIRST_LABEL = 904  # table 8-1 runs from no output words to sixteen
_COLUMNS = 90  # of the source, within the compiler's limit of 100


def is_stock(name: str) -> bool:
    """Say whether a name means a stock program. A file of the same name takes precedence."""
    return bool(_NAME.fullmatch(name)) and not os.path.isfile(name)


def stock_source(name: str) -> str | None:
    """Return the source of a stock program, or None if the name does not have that form."""
    match = _NAME.fullmatch(name)
    if not match:
        return None
    count, label_ending = match.groups()
    if label_ending:
        return _source(_outputs_of_label(int(label_ending), name))
    outputs = int(count) if count else _USUAL_OUTPUT_WORDS
    if outputs > MOST_WORDS:
        raise InputError(f"the stock programs are stock-0 to stock-{MOST_WORDS}", name)
    return _source(outputs)


def _outputs_of_label(ending: int, name: str) -> int:
    """Return how many output words the EPROM with this label has, or refuse the label."""
    if ending == _EXECUTIVE_LABEL:
        cause = "this is the executive's EPROM, IC29; read the label of the application's, IC24"
        raise InputError(cause, name)
    outputs = ending - _FIRST_LABEL
    if not 0 <= outputs <= MOST_WORDS:
        cause = "the stock EPROMs are N451575-0904 to N451575-0920; any other needs its source"
        raise InputError(cause, name)
    return outputs


def _source(outputs: int) -> str:
    """Write the program that has `outputs` output words, and input words for the rest."""
    inputs = MOST_WORDS - outputs
    relays = _names("OUT", outputs)
    controls = _names("CTL", outputs)
    contacts = _names("IN", inputs)
    indications = _names("IND", inputs)
    lines = [
        f"PROGRAM STOCK.{outputs}.{inputs};",
        "INTERFACE",
        "LOCAL",
        *_declarations("OUTPUT WORD", relays),
        *_declarations("INPUT WORD", contacts),
        "SLAVE ADDRESS: 0;",
        *_declarations("OUTPUT", indications),
        *_declarations("INPUT", controls),
        "BEGIN",
    ]
    for sources, targets in zip(controls + contacts, relays + indications, strict=True):
        for source, target in zip(sources, targets, strict=True):
            lines.append(f"ASSIGN {source} TO {target};")
    return "\n".join([*lines, "END", ""])


def _names(prefix: str, words: int) -> list[list[str]]:
    """List the names of each word's bits, such as OUT.1.16, counting both from 1."""
    bits = range(1, WORD_BITS + 1)
    return [[f"{prefix}.{word}.{bit}" for bit in bits] for word in range(1, words + 1)]


def _declarations(opening: str, words: list[list[str]]) -> list[str]:
    """Return the lines of a statement for each word, such as "INPUT: CTL.1.1, CTL.1.2, ...;"."""
    lines = []
    for names in words:
        statement = f"{opening}: {', '.join(names)};"
        lines += textwrap.wrap(statement, _COLUMNS, subsequent_indent="    ")
    return lines
