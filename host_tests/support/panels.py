"""What a panel shows."""

from sparecard.sim.clock import MS


def walk(part):
    children = part.values() if isinstance(part, dict) else part
    yield from [part] if isinstance(part, dict) else ()
    for child in children:
        yield from walk(child) if isinstance(child, dict | list | tuple) else ()


def lit(layout):
    states = layout.lamps()
    return {
        part["name"]
        for part in walk(layout.described())
        if "colour" in part and states[part["lamp"]] == "1"
    }


def states(layout):
    """Give each lamp's state by its name: "1", "0", or "?" if it is not known."""
    lamps = layout.lamps()
    described = walk(layout.described())
    return {part["name"]: lamps[part["lamp"]] for part in described if "colour" in part}


def work(source, *steps):
    """Work a simulated site as its page does. A number is so many seconds to let pass."""
    for step in steps:
        if isinstance(step, str):
            source.act({"step": step})
        else:
            source.site.advance(round(step * 1000) * MS)
    return source


def told(source):
    """Give the lines of the timeline, without the routine traffic or the user's own actions."""
    events = source.state(0, False)["events"]
    return [f"{event.source} {event.text}" for event in events if event.kind != "action"]
