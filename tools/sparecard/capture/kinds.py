"""Tells what a capture is from its first bytes, and names the files that are something else."""

import re

from sparecard.capture import stamps
from sparecard.capture.grid import Grid, find_grid
from sparecard.errors import InputError

# What each format is called in a report, by its name for --format.
TITLES = {
    "recording": "a recording",
    "sr": "a sigrok session",
    "vcd": "a VCD file",
    "csv": "a CSV file of samples",
    "uart": "an analyser's table of UART characters",
    "pcap": "a network capture",
    "hex": "hex text",
    "raw": "raw bytes",
}
# The line that PuTTY writes before each stretch that it logs.
PUTTY_BANNER = r"(?:=~){5,}= PuTTY log [ -~]{0,40}? (?:=~){5,}=\r?\n?"

# Those of pcap in µs and in ns, and of pcapng. A file may have them in either byte order.
_PCAP_MAGICS = b"\xa1\xb2\xc3\xd4", b"\xa1\xb2\x3c\x4d", b"\n\r\r\n"
_UNPACK = "unpack it first"
_EXPORT = "export it as VCD or CSV"
_AS_PCAP = "open it in Wireshark, and save it as pcapng"
_NO_CAPTURE = "give a capture"
# The files that cannot be read, by a pattern for their first bytes: what each is, and what to do.
_OTHER_FILES = {
    rb"<SALEAE>|.{0,8}Data save": ("a Saleae analyser's own file", _EXPORT),
    rb'.{0,3}\{\s*"Settings"\s*:.*"(Frequency|CaptureChannels)"': (
        "a .lac file, from gusmanb's LogicAnalyzer",
        "export it as CSV, and give its sample rate with --rate",
    ),
    rb'(\xef\xbb\xbf)?[\s\[]*\{\s*"[ -~]+"\s*:': (
        "a JSON file",
        f"if it is an analyser's own, {_EXPORT}",
    ),
    rb"PK\x03\x04": (
        "a zip file",
        f"if it is an analyser's own, {_EXPORT}, and otherwise {_UNPACK}",
    ),
    rb"\x1f\x8b\x08": ("a gzip file within another", _UNPACK),
    rb"BZh[1-9]": ("a bzip2 file", _UNPACK),
    rb"\xfd7zXZ\0|\x5d\0\0..\xff{8}": ("an xz file", _UNPACK),
    rb"\x28\xb5\x2f\xfd": ("a Zstandard file", _UNPACK),
    rb"\x04\x22\x4d\x18": ("an LZ4 file", _UNPACK),
    rb"7z\xbc\xaf": ("a 7-Zip archive", _UNPACK),
    rb"Rar!\x1a": ("a RAR archive", _UNPACK),
    rb".{257}ustar": ("a tar archive", _UNPACK),
    rb"GMBU|RTSS": ("a Microsoft Network Monitor capture", _AS_PCAP),
    rb"snoop\0": ("a snoop capture", _AS_PCAP),
    rb"XCP\0|TRSNIFF": ("a Sniffer capture", _AS_PCAP),
    rb"\xd0\xcf\x11\xe0": ("an Excel or Word file", "save it as CSV"),
    rb"%PDF-": ("a PDF document", _NO_CAPTURE),
    rb"\x89PNG|\xff\xd8\xff[\xdb-\xef]|GIF8[79]a|BM.{4}\0{4}": ("a picture", _NO_CAPTURE),
    rb"RIFF.{4}WAVE": ("a sound recording", "capture the modem's output, and not its tones"),
    rb"\x7fELF|MZ.\0.\0|UF2\n": ("a program", _NO_CAPTURE),
}
_VCD = r"\s*(META .*\s+)*\$(comment|date|scope|timescale|var|version)\b"
_UART_HEADINGS = r"(?im)^[^\n]*(value\W+parity error|\btype\W+start_time\b)"
# The comments, settings and headings with which instruments begin a table of samples.
_TABLE_HEAD = (
    r'(?i)\A\s*(;[ -~]{3}|META |sep=|"?(time(stamp)?|t ?[(\[]|logic)\b)'
    r"|(?:\A|\n)\W?(time|x-axis|x|source|\w*seconds?|samples)\b[^\n]{0,20}[,;\t]"
    r"|(?:\A|\n)\W+ *(sample ?rate|channels \()"
)
_ROW_WITH_A_TIME = r"(?m)^-?[0-9]*\.[0-9]+(?:[eE][-+]?[0-9]+)?[,;\t]"
_ANY_HEADINGS = r"(?i)\s*[^\n]*[g-wyz][^\n]*[,;\t]"  # a letter that hex lacks, and a separator
_MESSAGE_START = r"(?i)(?:\b|0x)[c-f][0-9a-f](?:[0-9a-f]{2})*\b"  # hex that begins with C0 or more
_FIRST_OFFSET = r"\s*(?:0x)?0{4,}:?\s"  # of a dump
_CONTROL_CHARACTER = r"[\0-\x08\x0e-\x19\x1b-\x1f\x7f]"  # that no text has

_FEWEST_ROWS = 4
_WIDEST_PACKED = 4  # digits of hex, beyond which a cell may be a whole message
_ZIP_FIRST_NAME = 30  # the offset of the first member's name


def kind_of(start: bytes, head: str) -> str:
    """Return a file's format, as a key of TITLES, or raise an InputError if it is no capture.

    `start` is the file's first bytes, and `head` is the same part of it, decoded as text.
    """
    if not start:
        raise InputError("it is empty")
    is_zip = start.startswith(b"PK\x03\x04")
    if is_zip and re.match(rb"version|metadata|logic-1", start[_ZIP_FIRST_NAME:]):
        return "sr"
    magic = start[:4]
    if magic in _PCAP_MAGICS or magic[::-1] in _PCAP_MAGICS:
        return "pcap"
    for signature, (what, cure) in _OTHER_FILES.items():
        if re.match(signature, start, re.DOTALL):
            raise InputError(f"this is {what}; {cure}")
    if head.startswith("sparecard recording"):
        return "recording"
    if re.match(_VCD, head):
        return "vcd"
    return _kind_by_content(re.sub(PUTTY_BANNER, "", head.rstrip("\0\x1a")))


def _kind_by_content(text: str) -> str:
    """Tell hex, tables and raw bytes apart, which have no signature. The surest signs go first."""
    uncommented = re.sub(r"(?m)#.*|^;[ -~]{3}.*", "", text)
    if re.search(_CONTROL_CHARACTER, uncommented):
        return "raw"
    has_uart_headings = re.search(_UART_HEADINGS, text)
    if not has_uart_headings:
        lines = text.splitlines(keepends=True)
        if stamps.begin_with_times(lines) or stamps.begin_with_counts(lines):
            return "hex"
        if _has_a_table(lines):
            return "csv"

    # Every message begins outside ASCII, so a line's bytes are not mistaken for text.
    ascii_count = len(uncommented.encode("ascii", "ignore"))
    is_mostly_ascii = 10 * ascii_count >= 9 * len(uncommented)
    if not is_mostly_ascii:
        return "raw"
    is_only_hex = re.fullmatch(r"(?i)[0-9a-f\s,;:]*", uncommented)
    if is_only_hex and re.search(r"(?i)\b[a-f][0-9a-f]\b", uncommented):
        return "hex"  # whatever its comments say
    if has_uart_headings:
        return "uart"
    if re.search(_TABLE_HEAD, text) or re.search(_ROW_WITH_A_TIME, text):
        return "csv"
    if re.match(_ANY_HEADINGS, uncommented) and not re.search(_MESSAGE_START, uncommented):
        return "csv"  # with no rows
    return "hex" if uncommented.strip() else "raw"


def _has_a_table(lines: list[str]) -> bool:
    """Say whether the lines are a table of samples.

    Four fifths of its rows must be mostly numbers, unless it has a column of packed hex. Bytes in
    hex, and dumps, can look like that too, so they are ruled out first.
    """
    uncommented = re.sub("#.*", "", "".join(lines))
    if _is_hex_bytes(uncommented) or re.match(_FIRST_OFFSET, uncommented):
        return False
    grid = find_grid(lines)
    if grid is None or len(grid.rows) < _FEWEST_ROWS:
        return False
    if _has_packed_hex(grid):
        return True
    rows_of_numbers = 0
    for row in grid.rows:
        cells = [cell for cell in row if cell]
        is_mostly_numbers = len(cells) <= 2 * len(grid.columns)
        if is_mostly_numbers and not re.search(_MESSAGE_START, " ".join(cells)):
            rows_of_numbers += 1
    return rows_of_numbers >= 0.8 * len(grid.rows)


def _is_hex_bytes(text: str) -> bool:
    """Say whether a text is a line's bytes in hex.

    It must be all hex, and have the start of a message. Headings like `D0,D1` pass for that, so
    where lone 0s and 1s follow the first line, a message must start among those lines too.
    """
    if not (re.fullmatch(r"(?i)[0-9a-fx\\\s,;:]*", text) and re.search(_MESSAGE_START, text)):
        return False
    _, _, later_lines = text.strip().partition("\n")
    has_levels = re.search(r"\b[01]\b", later_lines)
    return not has_levels or bool(re.search(_MESSAGE_START, later_lines))


def _has_packed_hex(grid: Grid) -> bool:
    """Say whether a grid is an analyser's samples, with the channels packed into hex words.

    It must have headings, and just one column of hex, whose words are short and unlike bytes.
    """
    if not grid.start or len(grid.hex_columns) != 1:
        return False
    column = grid.hex_columns[0]
    words = [row[column] for row in grid.rows[:-1] if column < len(row)]  # the last may be cut
    are_short = all(len(word) <= _WIDEST_PACKED for word in words)
    return are_short and not stamps.step_like_bytes(words)
