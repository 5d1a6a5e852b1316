"""`sparecard decode e2`"""

import json
import sys
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Annotated

import typer

from sparecard.capture import logic
from sparecard.capture.source import Source
from sparecard.capture.survey import first_edges
from sparecard.commands.common import ProfileOption
from sparecard.commands.decode import Level
from sparecard.commands.progress import following
from sparecard.e2 import fitting
from sparecard.e2.framing import Conversation, Frame, frames_in
from sparecard.e2.profiles import ProfileFile, changed, load_profile, spell_bits
from sparecard.errors import InputError, quoted
from sparecard.textfile import write_text
from sparecard_core.e2.profile import BAD, INFORMATION_BITS

_SURVEYED = 30_000  # edges of each channel
_MOST_LISTED = 8
_LEARNT = (
    "# The bit rate, the preparatory bits and the parity code are from a capture.\n"
    "# All else is from the profile that this began as, and has still to be checked.\n"
)


def e2(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A VCD file, or an analyser's CSV.")],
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
) -> None:
    """Turn a capture of an E2 network into words, and find its bit rate and parity code.

    Without --profile it reads by whatever fits. Exits 1 if none fits, or several do.
    """
    source, base = Source(file), load_profile(profile)
    if learn and learn.exists():
        raise InputError("it is there already; give a new name for the profile", str(learn))
    read = _reader(source)
    edges = first_edges(read(source), _SURVEYED)
    for name in {name.lower() for name in channel or ()} - {name.lower() for name in edges}:
        raise source.error(f"it has no channel {quoted(name)}; write one of {', '.join(edges)}")
    edges = {
        name: one
        for name, one in edges.items()
        if not channel or name.lower() in map(str.lower, channel)
    }
    fit = fitting.fit(
        edges,
        None if mark is None else int(mark == "high"),
        base.bit_rate if profile and not learn else 0,
    )
    if fit is None:
        raise source.error(f"no E2 words are on {', '.join(edges) or 'any channel'} at its start")

    found = None
    if fit.is_enough and len(fit.codes) == 1:
        found = changed(
            base,
            name=learn.stem if learn else file.stem,
            bit_rate=fit.bit_rate,
            **fit.codes[0].keys(),
        )
    used = base if profile else found or changed(base, bit_rate=fit.bit_rate)
    if found and learn:
        write_text(learn, _LEARNT + found.as_toml())
    counts: Counter[bool] = Counter()
    try:
        rate = (
            fit.measured_rate
            if abs(fit.measured_rate / used.bit_rate - 1) < 0.02
            else used.bit_rate
        )
        frames = frames_in(read(source), fit.marks, rate, used.core.lead_bits + fitting.WORD_BITS)
        with following(source, frames, False) as followed:
            # Channels such as network1.controls and network1.indications go together.
            talks = defaultdict[str, Conversation](
                lambda: Conversation(used.core, len(fit.marks) == 1)
            )
            for frame in followed:
                counts[_print(frame, used, talks[frame.channel.rpartition(".")[0]], as_json)] += 1
    finally:
        sys.stdout.flush()
        typer.echo(
            "\n".join([*_verdict(fit), f"{counts[True]} good words, and {counts[False]} bad"]),
            err=True,
        )
        if found and learn:
            typer.echo(
                f"{learn} has that rate and code, but its layouts are not from the capture.",
                err=True,
            )
    is_read = counts[True] > counts[False] if profile and not learn else found
    raise typer.Exit(0 if is_read else 1)


def _reader(source: Source) -> Callable[[Source], Iterator[logic.Change]]:
    kind = source.kind()
    if kind not in ("vcd", "csv"):
        raise source.error(
            "this is no VCD, nor a CSV with Time first; E2 words are no UART characters"
        )
    return logic.vcd_changes if kind == "vcd" else logic.csv_changes


def _verdict(fit: fitting.Fit) -> Iterator[str]:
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


def _print(frame: Frame, profile: ProfileFile, conversation: Conversation, as_json: bool) -> bool:
    """True for a good word."""
    word = BAD if frame.bits is None else profile.core.decode(frame.bits)
    meaning = conversation.read(word, frame.channel)
    bits = None
    if frame.bits is not None:
        information = frame.bits >> profile.core.lead_bits & (1 << INFORMATION_BITS) - 1
        bits = spell_bits(information, INFORMATION_BITS)
    error = None if word != BAD else "bad parity" if bits else "cut short"
    if as_json:
        shown = {"time": round(frame.time, 6), "channel": frame.channel, "bits": bits}
        print(
            json.dumps(
                shown | ({"error": error} if error else {"kind": meaning.kind, **meaning.fields})
            )
        )
    else:
        said = f"error: {error}" if error else str(meaning)
        print(f"{frame.time:12.4f}  {frame.channel}  {bits or '':17}  {said}".rstrip())
    return not error
