"""A verdict in words, or as JSON."""

from collections.abc import Iterator

from sparecard.dam.diagnosis.book_names import Bit, BitNames, line_of
from sparecard.dam.diagnosis.finder import Finding, Verdict
from sparecard.dam.diagnosis.instruments import REPORTED, SWAPPED, carried_rightly, keys_of
from sparecard.dam.diagnosis.questions import OFF, ON, SEVERAL, Answers, show

JSON_FORMAT = 1

_IN_FULL = 5  # findings that are given their checks


def in_words(verdict: Verdict, answers: Answers, names: BitNames | None = None) -> Iterator[str]:
    for clash in verdict.contradictions:
        yield clash.explain(answers)
    for key in (key for key in answers if key.endswith(SWAPPED) and answers[key] == ON):
        yield f"The spare has cured it. Send the old {key.removesuffix(SWAPPED)} for repair."
        return
    if (bit := carried_rightly(answers)) and verdict.looks_healthy:
        yield (
            f"The system carries {names.in_words(bit) if names else bit.place} rightly, so look"
            " outside it: at the contact and its wiring, and then at what its far relay works."
        )
        if answers.get("field.LOCAL") == OFF:
            yield "Yoker has control, so check its RRII too, against Yoker's own documentation."
        return
    if not verdict.one_fault_fits:
        yield "No single fault fits. Check the answers, or there may be two. These come closest:"
    elif verdict.looks_healthy and verdict.unanswered:
        yield "These answers show no fault so far, but they are not enough to tell."
        yield f"Look next at this. {verdict.unanswered.text}"
        return
    elif verdict.looks_healthy:
        yield "These answers show no fault. If one has been reported, it could be one of these:"
    else:
        yield "Suspect these, in order. Change one thing at a time, with the power off."
    shown = verdict.findings[: _IN_FULL if verdict.unanswered else None]
    detailed = 0 if verdict.looks_healthy else _IN_FULL
    for number, finding in enumerate(shown, 1):
        in_full = number <= detailed
        if number <= detailed + 1:
            yield ""
        yield f"{number}. {_title(finding)}: {_causes(finding)}."
        if in_full and names:
            yield from _bits_in_words(finding, answers, names)
        if in_full:
            yield f"   Next: {finding.suspects[0].check_after(answers)}"
        if finding.unexplained:
            odd = ", ".join(f"`{key} {show(answers[key])}`" for key in finding.unexplained)
            yield f"   It does not explain {odd}."
    if verdict.unanswered:
        others = len(verdict.findings) - len(shown)
        more = f"{others} less likely suspects fit too. " if others > 1 else ""
        more = "One less likely suspect fits too. " if others == 1 else more
        yield ""
        yield f"{more}To narrow it down: {verdict.unanswered.text}"


def _failed_bits(finding: Finding, answers: Answers) -> list[Bit]:
    """Those on a suspected card that were seen to be wrong, or else reported."""
    if len(finding.units) > 1:
        return []
    line, card = line_of(finding.name), finding.name.rpartition(".")[2]
    is_of_a_bit = finding.suspects[0].fault.how.startswith("bit ")
    for keys in (keys_of(line), [line + REPORTED]) if is_of_a_bit else ():
        seen = sorted({place for key in keys for place in answers.get(key, ())})
        if own := [p for p in seen if p.startswith(f"{card}.") and SEVERAL not in p]:
            return [Bit(line, place) for place in own]
    return []


def _bits_in_words(finding: Finding, answers: Answers, names: BitNames) -> Iterator[str]:
    if bits := _failed_bits(finding, answers):
        named = ", ".join(map(names.in_words, bits))
        yield f"   The failed bit{'s are' if bits[1:] else ' is'} {named}."
    elif carried := names.on_card(line_of(finding.name), finding.name.rpartition(".")[2]):
        yield f"   It carries {', '.join(carried)}."


def _title(finding: Finding) -> str:
    return finding.name if finding.units[1:] else f"{finding.name} ({finding.units[0].kind})"


def _causes(finding: Finding) -> str:
    """Causes that differ only in a line's name are said once: "AK, COS or SF is stuck"."""
    said: list[str] = []
    for before, after in (("", " is stuck"), ("it shorts ", "")):
        alike = [c for c in finding.causes if c.startswith(before) and c.endswith(after)]
        lines = [cause.removeprefix(before).removesuffix(after) for cause in alike]
        lines = sorted(line for line in lines if line.isalnum() and line.isupper())
        if lines:
            *others, last = lines
            said.append(f"{before}{', '.join(others)}{' or ' if others else ''}{last}{after}")
    return "; or ".join([c for c in finding.causes if not _names_a_line(c)] + said)


def _names_a_line(cause: str) -> bool:
    return cause.endswith(" is stuck") or cause.startswith("it shorts ")


def as_json(
    verdict: Verdict, answers: Answers, names: BitNames | None = None, asked: int = 0
) -> dict[str, object]:
    return {
        "format": JSON_FORMAT,
        "asked": asked,
        "answers": {key: show(answer) for key, answer in answers.items()},
        "contradictions": [clash.explain(answers) for clash in verdict.contradictions],
        "looks_healthy": verdict.looks_healthy,
        "one_fault_fits": verdict.one_fault_fits,
        "next_question": verdict.unanswered and verdict.unanswered.key,
        "suspects": [
            {
                "units": [unit.name for unit in finding.units],
                "kind": finding.units[0].kind,
                "causes": finding.causes,
                "check": finding.suspects[0].check_after(answers),
                "unexplained": finding.unexplained,
                "bits": [
                    {
                        "bit": bit.place,
                        "name": names and names.name(bit),
                        "terminal": names and names.terminal(bit),
                    }
                    for bit in _failed_bits(finding, answers)
                ],
            }
            for finding in verdict.findings
        ],
    }
