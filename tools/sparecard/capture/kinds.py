"""Tells what a capture is from its first bytes, and names the files that are something else."""

import re

from sparecard.capture import stamps
from sparecard.capture.grid import find_grid
from sparecard.errors import InputError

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
PUTTY_BANNER = r"(?:=~){5,}= PuTTY log [ -~]{0,40}? (?:=~){5,}=\r?\n?"

_PACKETS = b"\xa1\xb2\xc3\xd4", b"\xa1\xb2\x3c\x4d", b"\n\r\r\n"  # pcap in µs and ns, and pcapng
_UNPACK, _EXPORT = "unpack it first", "export it as VCD or CSV"
_AS_PCAP, _NO_CAPTURE = "open it in Wireshark, and save it as pcapng", "give a capture"
_OTHERS = {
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
_UART = r"(?im)^[^\n]*(value\W+parity error|\btype\W+start_time\b)"
_TABLE = (
    r'(?i)\A\s*(;[ -~]{3}|META |sep=|"?(time(stamp)?|t ?[(\[]|logic)\b)'
    r"|(?:\A|\n)\W?(time|x-axis|x|source|\w*seconds?|samples)\b[^\n]{0,20}[,;\t]"
    r"|(?:\A|\n)\W+ *(sample ?rate|channels \()"
)


_FEWEST_ROWS = 4
_WIDEST_PACKED = 4  # digits of hex, beyond which a cell may be a whole message
_BYTE = r"(?i)(?:\b|0x)[c-f][0-9a-f](?:[0-9a-f]{2})*\b"  # one that can begin a message
_HEADINGS = r"(?i)\s*[^\n]*[g-wyz][^\n]*[,;\t]"
_FIRST_OFFSET = r"\s*(?:0x)?0{4,}:?\s"


def _has_a_table(lines: list[str]) -> bool:
    """Tell whether most of the lines are rows of numbers, other than bytes in hex or a dump."""
    bare = re.sub("#.*", "", "".join(lines))
    is_hex = re.fullmatch(r"(?i)[0-9a-fx\\\s,;:]*", bare) and re.search(_BYTE, bare)
    rows = bare.strip().partition("\n")[2]
    is_under_headings = re.search(r"\b[01]\b", rows) and not re.search(_BYTE, rows)  # like D0,D1
    if (is_hex and not is_under_headings) or re.match(_FIRST_OFFSET, bare):
        return False
    grid = find_grid(lines)
    if grid is None or len(grid.rows) < _FEWEST_ROWS:
        return False
    if grid.start and len(grid.hex_columns) == 1:  # under headings, they may be packed levels
        words = [cell for row in grid.rows[:-1] for cell in row[grid.hex_columns[0] :][:1]]
        if max(map(len, words), default=0) <= _WIDEST_PACKED and not stamps.step_like_bytes(words):
            return True
    filled = [[cell for cell in row if cell] for row in grid.rows]
    of_numbers = sum(
        len(row) <= 2 * len(grid.columns) and not re.search(_BYTE, " ".join(row)) for row in filled
    )
    return of_numbers >= 0.8 * len(filled)


def kind_of(start: bytes, head: str) -> str:
    """`head` is the same part of the file as `start`, taken for text."""
    if not start:
        raise InputError("it is empty")
    if start.startswith(b"PK\x03\x04") and re.match(rb"version|metadata|logic-1", start[30:]):
        return "sr"
    if start[:4] in _PACKETS or start[3::-1] in _PACKETS:
        return "pcap"
    for mark, (what, cure) in _OTHERS.items():
        if re.match(mark, start, re.DOTALL):
            raise InputError(f"this is {what}; {cure}")
    if head.startswith("sparecard recording"):
        return "recording"
    if re.match(_VCD, head):
        return "vcd"
    # Every message begins outside ASCII, so a line's bytes are not mistaken for text.
    text = re.sub(PUTTY_BANNER, "", head.rstrip("\0\x1a"))
    bare = re.sub(r"(?m)#.*|^;[ -~]{3}.*", "", text)
    is_text = not re.search(r"[\0-\x08\x0e-\x19\x1b-\x1f\x7f]", bare)
    lines = text.splitlines(keepends=True)
    if is_text and not re.search(_UART, text):
        if stamps.begin_with_times(lines) or stamps.begin_with_counts(lines):
            return "hex"
        if _has_a_table(lines):
            return "csv"
    if not (is_text and 10 * len(bare.encode("ascii", "ignore")) >= 9 * len(bare)):
        return "raw"
    if re.fullmatch(r"(?i)[0-9a-f\s,;:]*", bare) and re.search(r"(?i)\b[a-f][0-9a-f]\b", bare):
        return "hex"  # whatever its comments say
    if re.search(_UART, text):
        return "uart"
    if re.search(_TABLE, text) or re.search(
        r"(?m)^-?[0-9]*\.[0-9]+(?:[eE][-+]?[0-9]+)?[,;\t]", text
    ):
        return "csv"
    if re.match(_HEADINGS, bare) and not re.search(_BYTE, bare):
        return "csv"  # with no rows
    return "hex" if bare.strip() else "raw"
