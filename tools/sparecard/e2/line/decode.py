"""Reads a logic analyser's capture of an E2 network, and says what each word means."""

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

_SURVEYED = 30_000  # edges of each channel

_MOST_LISTED = 8

_LEARNT = (
    "# The bit rate, the preparatory bits and the parity code are from a capture.\n"
    "# All else is from the profile that this began as, and has still to be checked.\n"
)
# Its layouts are filled in by hand afterwards, so one that is there is not replaced unasked.
LEARNT_PROFILE = FileKind("a learnt profile")


class Decoder:
    """Made from the start of a capture, to which it fits a rate and a code."""

    def __init__(
        self, source: Source, channels: Collection[str], mark: int | None, rate: float
    ) -> None:
        """With no channels it takes all, and with a rate of 0 it finds that too."""
        self._source, self._read = source, _reader(source)
        edges = only_channels(first_edges(self._read(source), _SURVEYED), channels, source)
        if (fit := code_fit.fit(edges, mark, rate)) is None:
            names = ", ".join(edges) or "any channel"
            raise source.refusal(f"no E2 words are on {names} at its start")
        self.fit = fit
        self.good = self.bad = 0  # words, so far

    def fitted_profile(self, base: ProfileFile, name: str) -> ProfileFile | None:
        """If the capture leaves no doubt of the code."""
        fit = self.fit
        if not fit.is_enough or len(fit.codes) != 1:
            return None
        return changed(base, name=name, bit_rate=fit.bit_rate, **fit.codes[0].keys())

    def words(self, profile: ProfileFile, as_json: bool) -> Iterator[tuple[Frame, bool, str]]:
        """Give each word of the whole capture, whether it is good, and its line to print."""
        fit, core = self.fit, profile.core
        is_near = abs(fit.measured_rate / profile.bit_rate - 1) < 0.02
        rate, bits = fit.measured_rate if is_near else profile.bit_rate, core.lead_bits
        # Channels such as network1.controls and network1.indications go together.
        talks = defaultdict[str, Conversation](lambda: Conversation(core, len(fit.marks) == 1))
        for frame in frames_in(
            self._read(self._source), fit.marks, rate, bits + code_fit.WORD_BITS
        ):
            talk = talks[frame.channel.rpartition(".")[0]]
            time = self._source.coverage.as_in_the_file(frame.time) if as_json else frame.time
            is_good, said = _show(frame._replace(time=time), profile, talk, as_json)
            self.good, self.bad = self.good + is_good, self.bad + (not is_good)
            yield frame, is_good, said

    def lines(self, profile: ProfileFile, as_json: bool) -> Iterator[str]:
        """Give the line to print for each word of the whole capture."""
        return (said for _, _, said in self.words(profile, as_json))


def save_profile(path: Path, profile: ProfileFile, force: bool = False) -> None:
    Output(path, LEARNT_PROFILE, force).write(_LEARNT + profile.as_toml())


def _reader(source: Source) -> Callable[[Source], Iterator[logic.Change]]:
    kind = source.kind()
    if kind not in logic.KINDS:
        raise source.error(
            "this is no VCD, nor a table of samples; E2 words are no UART characters"
        )
    return logic.reader(kind)


def verdict(fit: code_fit.Fit) -> Iterator[str]:
    lines = ", ".join(
        f"{name} (mark is {('low', 'high')[mark]})" for name, mark in fit.marks.items()
    )
    yield f"{fit.measured_rate:.1f} bit/s on {lines}, with {fit.words} different words"
    more = "capture more kinds of word: other stations, displays and switches"
    codes = [
        ", ".join(f"{key} {value}" for key, value in code.keys().items()) for code in fit.codes
    ]
    if not codes:
        yield "no cyclic code of 7 bits fits"
    elif len(codes) > 1:
        yield f"several codes fit, {len(codes)} in all; {more}"
        yield from (f"  {code}" for code in codes[:_MOST_LISTED])
    else:
        yield f"one code fits: {codes[0]}" + f"; but that may be chance, so {more}" * (
            not fit.is_enough
        )


def _show(
    frame: Frame, profile: ProfileFile, conversation: Conversation, as_json: bool
) -> tuple[bool, str]:
    """Whether the word is good, and the line to print for it."""
    word = BAD if frame.bits is None else profile.core.decode(frame.bits)
    meaning = conversation.read(word, frame.channel)
    bits = None
    if frame.bits is not None:
        information = frame.bits >> profile.core.lead_bits & (1 << INFORMATION_BITS) - 1
        bits = spell_bits(information, INFORMATION_BITS)
    error = None if word != BAD else "bad parity" if bits else "cut short"
    if as_json:
        shown = {"time": round(frame.time, 6), "channel": frame.channel, "bits": bits}
        more = {"error": error} if error else {"kind": meaning.kind, **meaning.fields}
        return not error, json.dumps(shown | more)
    said = f"error: {error}" if error else str(meaning)
    return not error, f"{frame.time:12.4f}  {frame.channel}  {bits or '':17}  {said}".rstrip()
