"""What `sparecard check` finds on an E2 site.

The *profile* says how words are spelt on the line, and the *index* names the remotes' statuses.
"""

from collections.abc import Iterator

from sparecard.e2.profiles import ProfileFile
from sparecard.e2.site import E2Site
from sparecard.hardware.word_cable import length_warnings
from sparecard_core.e2.settings import Settings


def summary(site: E2Site) -> Iterator[str]:
    """Yield a line on the profile, on each network and on the index, and then any warnings."""
    profile = site.profile
    yield f"profile {profile.flat()['name']}: {profile.bit_rate} bit/s, {profile.polynomial}"
    for number, stations in enumerate(site.networks(), 1):
        if stations:
            words_in_a_cycle = 2 * len(stations)  # a poll and a reply for each
            cycle_ms = words_in_a_cycle * profile.core.word_us / 1000
            remotes = _counted(len(stations), "remote", "remotes")
            yield f"network {number}: {remotes}, polled in {cycle_ms:.0f} ms"
    named = sum(len(plan.statuses) for plan in site.remotes.values())
    yield f"the index names {_counted(named, 'status', 'statuses')}"
    for station, plan in site.remotes.items():
        fitted = Settings(plan.settings)
        for warning in length_warnings(fitted.input_boards + fitted.output_boards):
            yield f"warning: remote {station}: {warning}"


def late_reply(profile: ProfileFile, settings: dict[str, int]) -> str:
    """Say why a remote with these settings would reply too late, or return "" if it would not.

    A reply that starts after the time-out would pass for that of the next station.
    """
    key_on_ms = Settings(settings).key_on_bits * 1000 / profile.bit_rate
    if key_on_ms >= profile.reply_ms:
        return "key_on_bits is longer than the profile's time-out"
    return ""


def problems(site: E2Site) -> Iterator[str]:
    """Yield a line for a weak parity code, each late reply, and each status with no alarm."""
    profile = site.profile
    missed_bits = profile.smallest_missed_error()
    if missed_bits < 4:
        yield f"the profile's code misses some errors of {missed_bits} bits"
    for station, plan in site.remotes.items():
        alarmed = plan.alarmed_statuses()
        if cause := late_reply(profile, plan.settings):
            yield f"remote {station}: {cause}"
        for number, name in plan.statuses.items():
            if number not in alarmed:
                yield f"remote {station}: {name} is in no alarm group, so only a display shows it"


def _counted(count: int, singular: str, plural: str) -> str:
    return f"{count} {singular if count == 1 else plural}"
