"""What a panel shows."""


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
