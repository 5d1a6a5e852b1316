"""Reads a logic analyser's capture of an E2 network, and says what each word means.

- A *profile* says how words are spelt on the line: the bit rate, the parity code and the layouts.
- A *fit* is the bit rate, and the parity codes, that suit the start of a capture.
- A *frame* is one word as it was heard, before its parity is checked.
- *Mark* is the level of an idle line.
"""

import json
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator
from pathlib import Path

from sparecard.capture import logic
from sparecard.capture.edges import first_edges, only_channels
from sparecard.capture.source import Source
from sparecard.e2.line import code_fit
from sparecard.e2.line.framing import Conversation, Frame, frames_in
from sparecard.e2.profiles import ProfileFile, changed, spell_bits
from sparecard.files.output import FileKind, Output
from sparecard_core.e2.profile import BAD, INFORMATION_BITS

_EDGES_TO_FIT = 30_000  # so many of each channel's first edges give the rate and the code
_MOST_CODES_LISTED = 8
_RATE_TOLERANCE = 0.02  # a measured rate that is within this share of the profile's is used instead
_INFORMATION_MASK = (1 << INFORMATION_BITS) - 1

_LEARNT_HEADER = (
    "# The bit rate, the preparatory bits and the parity code are from a capture.\n"
    "# All else is from the profile that this began as, and has still to be checked.\n"
)
# Its layouts are filled in by hand afterwards, so one that is there is not replaced unasked.
LEARNT_PROFILE = FileKind("a learnt profile")


class Decoder:
    """A reader of one capture. It fits a rate and a code to the start, and then reads the whole."""

    def __init__(
        self, source: Source, channels: Collection[str], mark: int | None, rate: float
    ) -> None:
        """Fit the start of a capture, or raise InputError if it has no E2 words.

        With no `channels`, all are read. A `mark` of None or a `rate` of 0 is found from the edges.
        """
        self._source = source
        self._read = _reader(source)  # each call reads the capture again from its start
        edges = only_channels(first_edges(self._read(source), _EDGES_TO_FIT), channels, source)
        fit = code_fit.fit(edges, mark, rate)
        if fit is None:
            names = ", ".join(edges) or "any channel"
            raise source.refusal(f"no E2 words are on {names} at its start")
        self.fit = fit
        self.good = 0  # words that have been read so far, and have passed their parity
        self.bad = 0  # words that have failed it, or were cut short

    def fitted_profile(self, base: ProfileFile, name: str) -> ProfileFile | None:
        """Return `base` with the capture's rate and code, or None if the code is in any doubt."""
        fit = self.fit
        if not fit.is_enough or len(fit.codes) != 1:
            return None
        return changed(base, name=name, bit_rate=fit.bit_rate, **fit.codes[0].keys())

    def words(self, profile: ProfileFile, as_json: bool) -> Iterator[tuple[Frame, bool, str]]:
        """Yield each word of the whole capture, whether it is good, and its line to print."""
        fit = self.fit
        is_near = abs(fit.measured_rate / profile.bit_rate - 1) < _RATE_TOLERANCE
        rate = fit.measured_rate if is_near else profile.bit_rate
        frame_bits = profile.core.lead_bits + code_fit.WORD_BITS
        # Channels such as network1.controls and network1.indications share a conversation.
        conversations = defaultdict[str, Conversation](
            lambda: Conversation(profile.core, is_lone=len(fit.marks) == 1)
        )
        for frame in frames_in(self._read(self._source), fit.marks, rate, frame_bits):
            network, _, _ = frame.channel.rpartition(".")
            time = self._source.coverage.as_in_the_file(frame.time) if as_json else frame.time
            shown_frame = frame._replace(time=time)
            is_good, line = _describe(shown_frame, profile, conversations[network], as_json)
            if is_good:
                self.good += 1
            else:
                self.bad += 1
            yield frame, is_good, line

    def lines(self, profile: ProfileFile, as_json: bool) -> Iterator[str]:
        """Yield the line to print for each word. This is kept for programs that use it."""
        return (line for _, _, line in self.words(profile, as_json))


def save_profile(path: Path, profile: ProfileFile, force: bool = False) -> None:
    """Write a profile that was learnt from a capture, headed by what in it is still unchecked."""
    Output(path, LEARNT_PROFILE, force).write(_LEARNT_HEADER + profile.as_toml())


def _reader(source: Source) -> Callable[[Source], Iterator[logic.Change]]:
    """Return the reader for a capture's kind of file, or raise InputError if it holds no edges."""
    kind = source.kind()
    if kind not in logic.KINDS:
        raise source.error(
            "this is no VCD, nor a table of samples; E2 words are no UART characters"
        )
    return logic.reader(kind)


def verdict(fit: code_fit.Fit) -> Iterator[str]:
    """Yield the lines that report a fit: its rate, and whether no code, one or several suit it."""
    channels = ", ".join(
        f"{channel} (mark is {'high' if mark else 'low'})" for channel, mark in fit.marks.items()
    )
    yield f"{fit.measured_rate:.1f} bit/s on {channels}, with {fit.words} different words"
    advice = "capture more kinds of word: other stations, displays and switches"
    codes = [
        ", ".join(f"{key} {value}" for key, value in code.keys().items()) for code in fit.codes
    ]
    if not codes:
        yield "no cyclic code of 7 bits fits"
    elif len(codes) > 1:
        yield f"several codes fit, {len(codes)} in all; {advice}"
        yield from (f"  {code}" for code in codes[:_MOST_CODES_LISTED])
    elif fit.is_enough:
        yield f"one code fits: {codes[0]}"
    else:
        yield f"one code fits: {codes[0]}; but that may be chance, so {advice}"


def _describe(
    frame: Frame, profile: ProfileFile, conversation: Conversation, as_json: bool
) -> tuple[bool, str]:
    """Pass a frame to its conversation, and return whether it is good and its line to print."""
    error: str | None
    if frame.bits is None:
        word = BAD
        bits = None
        error = "cut short"
    else:
        word = profile.core.decode(frame.bits)
        information = (frame.bits >> profile.core.lead_bits) & _INFORMATION_MASK
        bits = spell_bits(information, INFORMATION_BITS)
        error = "bad parity" if word == BAD else None
    meaning = conversation.read(word, frame.channel)
    if as_json:
        heard = {"time": round(frame.time, 6), "channel": frame.channel, "bits": bits}
        outcome = {"error": error} if error else {"kind": meaning.kind, **meaning.fields}
        line = json.dumps(heard | outcome)
    else:
        text = f"error: {error}" if error else str(meaning)
        line = f"{frame.time:12.4f}  {frame.channel}  {bits or '':17}  {text}".rstrip()
    return error is None, line
