"""The command `sparecard decode e2`.

A *profile* says how words are spelt on the line. The capture is read by the one that the user
gives, or else by one that is fitted to it, which --learn saves.
"""

import sys
from pathlib import Path
from typing import Annotated

import typer

from sparecard.capture.silences import Silences
from sparecard.capture.source import Source
from sparecard.commands.common import Level, RateOption, ThresholdOption
from sparecard.commands.force import ForceOption
from sparecard.commands.listing import Listing
from sparecard.commands.progress import following
from sparecard.e2.commands.options import ProfileOption
from sparecard.e2.line.decode import LEARNT_PROFILE, Decoder, save_profile, verdict
from sparecard.e2.line.framing import least_silence
from sparecard.e2.profiles import ProfileFile, changed, load_profile
from sparecard.files.output import Output
from sparecard.files.textfile import printable


def e2(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="A logic analyser's or a scope's capture.")
    ],
    as_json: Annotated[bool, typer.Option("--json", help="One object for each word.")] = False,
    profile: ProfileOption = None,
    learn: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE.toml", help="Write the rate and code that fit to a new profile."
        ),
    ] = None,
    channel: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Read only this one. Repeatable.")
    ] = None,
    mark: Annotated[Level | None, typer.Option(help="The level of an idle line.")] = None,
    threshold: ThresholdOption = None,
    force: ForceOption = False,
    rate: RateOption = None,
) -> None:
    """Turn a capture of an E2 network into words, and find its bit rate and parity code.

    Without --profile it reads by whatever fits. Exits 1 if none fits, or several do.
    """
    source = Source(file, threshold=threshold, rate=rate)
    base = load_profile(profile)
    if learn:
        Output(learn, LEARNT_PROFILE, force).check(file, profile)
    # With --learn, the profile is only the base for a new one, and need not suit the capture.
    tests_a_profile = profile is not None and learn is None
    mark_level = None if mark is None else int(mark == "high")
    bit_rate = base.bit_rate if tests_a_profile else 0  # 0 has the decoder find it
    decoder = Decoder(source, channel or (), mark_level, bit_rate)
    fitted = decoder.fitted_profile(base, printable((learn or file).stem, "?"))
    if profile:
        read_by = base
    elif fitted:
        read_by = fitted
    else:
        read_by = changed(base, bit_rate=decoder.fit.bit_rate)
    if fitted and learn:
        save_profile(learn, fitted, force)

    printer = _WordPrinter(source, decoder, read_by, as_json)
    try:
        printer.print_words()
    finally:  # what was read is reported even if reading stops early
        sys.stdout.flush()
        typer.echo("\n".join(printer.report()), err=True)
        if fitted and learn:
            typer.echo(
                f"{learn} has that rate and code, but its layouts are not from the capture.",
                err=True,
            )
    has_succeeded = decoder.good > decoder.bad if tests_a_profile else fitted is not None
    raise typer.Exit(0 if has_succeeded else 1)


class _WordPrinter:
    """A listing of one capture's words, which also times the silences between them."""

    def __init__(
        self, source: Source, decoder: Decoder, profile: ProfileFile, as_json: bool
    ) -> None:
        self._source = source
        self._decoder = decoder
        self._words = decoder.words(profile, as_json)  # read only as they are printed
        self._listing = Listing(source.coverage, as_json)
        least = least_silence(profile.core)
        self._silences = Silences(source.coverage, least)  # of all the channels together
        self._channel_silences = {
            channel: Silences(source.coverage, least) for channel in decoder.fit.marks
        }

    def print_words(self) -> None:
        """Print every word, and mark each silence of the whole network where it ends."""
        with following(self._source, self._words, sparse=False) as words:
            for frame, is_good, line in words:
                channel_silences = self._channel_silences[frame.channel]
                if is_good:
                    channel_silences.hear(frame.time)
                    self._listing.show_silence(self._silences.hear(frame.time))
                else:
                    channel_silences.hear_error(frame.time)
                    self._silences.hear_error(frame.time)
                self._listing.show(line)
        self._listing.show_silence(self._silences.finish())
        for channel_silences in self._channel_silences.values():
            channel_silences.finish()

    def report(self) -> list[str]:
        """Return the lines on the file, the code that fits, the silences and the words so far."""
        source = self._source
        timing = [*source.coverage.report(), *self._silences.report()]
        if len(self._channel_silences) > 1:
            for channel, silences in self._channel_silences.items():
                timing += silences.report(channel)
        counts = f"{self._decoder.good} good words, and {self._decoder.bad} bad"
        return [*source.report(source.kind()), *verdict(self._decoder.fit), *timing, counts]
