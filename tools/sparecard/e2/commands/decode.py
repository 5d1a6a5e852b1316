"""`sparecard decode e2`"""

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
from sparecard.e2.profiles import changed, load_profile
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
    source, base = Source(file, threshold=threshold, rate=rate), load_profile(profile)
    if learn:
        Output(learn, LEARNT_PROFILE, force).check(file, profile)
    is_given = profile and not learn
    level = None if mark is None else int(mark == "high")
    decoder = Decoder(source, channel or (), level, base.bit_rate if is_given else 0)
    found = decoder.fitted_profile(base, printable((learn or file).stem, "?"))
    used = base if profile else found or changed(base, bit_rate=decoder.fit.bit_rate)
    if found and learn:
        save_profile(learn, found, force)
    listing, least = Listing(source.coverage, as_json), least_silence(used.core)
    silences = Silences(source.coverage, least)
    by_channel = {channel: Silences(source.coverage, least) for channel in decoder.fit.marks}
    try:
        with following(source, decoder.words(used, as_json), False) as followed:
            for frame, is_good, said in followed:
                if is_good:
                    by_channel[frame.channel].hear(frame.time)
                    listing.show_silence(silences.hear(frame.time))
                else:
                    by_channel[frame.channel].hear_error(frame.time)
                    silences.hear_error(frame.time)
                listing.show(said)
        listing.show_silence(silences.finish())
        for one in by_channel.values():
            one.finish()
    finally:
        sys.stdout.flush()
        counts = f"{decoder.good} good words, and {decoder.bad} bad"
        timing = [*source.coverage.report(), *silences.report()]
        if len(by_channel) > 1:
            timing += [line for name, one in by_channel.items() for line in one.report(name)]
        report = [*source.report(source.kind()), *verdict(decoder.fit), *timing, counts]
        typer.echo("\n".join(report), err=True)
        if found and learn:
            typer.echo(
                f"{learn} has that rate and code, but its layouts are not from the capture.",
                err=True,
            )
    is_read = decoder.good > decoder.bad if is_given else found
    raise typer.Exit(0 if is_read else 1)
