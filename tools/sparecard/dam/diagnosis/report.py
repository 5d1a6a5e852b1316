"""A verdict in words, or as JSON.

A *verdict* ranks the *findings*. Each of those is a unit that could be at fault, or several cards
that the answers cannot tell apart, with its possible causes and what to check next.
"""

from collections.abc import Iterator

from sparecard.dam.diagnosis.book_names import Bit, BitNames, line_of
from sparecard.dam.diagnosis.finder import Finding, Verdict
from sparecard.dam.diagnosis.instruments import REPORTED, SWAPPED, carried_rightly, keys_of
from sparecard.dam.diagnosis.questions import OFF, ON, SEVERAL, Answers, show

JSON_FORMAT = 1

_IN_FULL = 5  # how many findings are given their checks, or listed at all if questions remain
# What comes before and after the name of a bus's line, in each kind of cause that names one.
_BUS_LINE_CAUSES = (("", " is stuck"), ("it shorts ", ""))


def in_words(verdict: Verdict, answers: Answers, names: BitNames | None = None) -> Iterator[str]:
    """Yield the lines of a verdict as the technician reads it. `names` adds the book's names."""
    for clash in verdict.contradictions:
        yield clash.explain(answers)

    for key, answer in answers.items():
        if key.endswith(SWAPPED) and answer == ON:
            yield f"The spare has cured it. Send the old {key.removesuffix(SWAPPED)} for repair."
            return

    bit = carried_rightly(answers)
    if bit and verdict.looks_healthy:
        yield from _outside_the_system(bit, answers, names)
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
    yield from _findings_in_words(verdict, answers, names)


def _outside_the_system(bit: Bit, answers: Answers, names: BitNames | None) -> Iterator[str]:
    """Yield the advice for a reported bit that the system carries rightly."""
    name = names.in_words(bit) if names else bit.place
    yield (
        f"The system carries {name} rightly, so look"
        " outside it: at the contact and its wiring, and then at what its far relay works."
    )
    if answers.get("field.LOCAL") == OFF:
        yield "Yoker has control, so check its RRII too, against Yoker's own documentation."


def _findings_in_words(verdict: Verdict, answers: Answers, names: BitNames | None) -> Iterator[str]:
    """Yield the numbered list of findings, and then any question that would shorten it."""
    shown = verdict.findings[:_IN_FULL] if verdict.unanswered else verdict.findings
    in_full = 0 if verdict.looks_healthy else _IN_FULL  # with no fault seen, no check is advised
    for number, finding in enumerate(shown, 1):
        if number <= in_full + 1:  # a blank line before each full entry, and the first brief one
            yield ""
        yield f"{number}. {_title(finding)}: {_causes(finding)}."
        if number <= in_full:
            if names:
                yield from _bits_in_words(finding, answers, names)
            yield f"   Next: {finding.suspects[0].check_after(answers)}"
        if finding.unexplained:
            listed = ", ".join(f"`{key} {show(answers[key])}`" for key in finding.unexplained)
            yield f"   It does not explain {listed}."

    if verdict.unanswered:
        advice = f"To narrow it down: {verdict.unanswered.text}"
        left_out = len(verdict.findings) - len(shown)
        yield ""
        if left_out == 0:
            yield advice
        elif left_out == 1:
            yield f"One less likely suspect fits too. {advice}"
        else:
            yield f"{left_out} less likely suspects fit too. {advice}"


def _line_and_card(finding: Finding) -> tuple[str, str]:
    """Return the line and the identity of a finding's card. For anything else they match no bit."""
    return line_of(finding.name), finding.name.rpartition(".")[2]


def _failed_bits(finding: Finding, answers: Answers) -> list[Bit]:
    """List the bits of a suspected card that were seen to be wrong, or else were reported.

    The list is empty unless the finding is of one card, and its likeliest cause is a failed bit.
    """
    if len(finding.units) > 1 or not finding.suspects[0].fault.how.startswith("bit "):
        return []
    line, card = _line_and_card(finding)
    for keys in (keys_of(line), [line + REPORTED]):
        places = sorted({place for key in keys for place in answers.get(key, ())})
        named_singly = [place for place in places if SEVERAL not in place]
        if on_the_card := [place for place in named_singly if place.startswith(f"{card}.")]:
            return [Bit(line, place) for place in on_the_card]
    return []


def _bits_in_words(finding: Finding, answers: Answers, names: BitNames) -> Iterator[str]:
    """Yield a line that names a suspected card's failed bits.

    If those are not known, it lists the book's names for the card. With neither, there is no line.
    """
    if bits := _failed_bits(finding, answers):
        subject = "The failed bits are" if len(bits) > 1 else "The failed bit is"
        yield f"   {subject} {', '.join(map(names.in_words, bits))}."
    elif carried := names.on_card(*_line_and_card(finding)):
        yield f"   It carries {', '.join(carried)}."


def _title(finding: Finding) -> str:
    if len(finding.units) > 1:
        return finding.name
    return f"{finding.name} ({finding.units[0].kind})"


def _causes(finding: Finding) -> str:
    """Join a finding's causes, merging those that name a bus's lines: "AK, COS or SF is stuck"."""
    separate = finding.causes
    merged = []
    for before, after in _BUS_LINE_CAUSES:
        alike = [cause for cause in separate if cause.startswith(before) and cause.endswith(after)]
        if not alike:
            continue
        separate = [cause for cause in separate if cause not in alike]
        *others, last = sorted(cause.removeprefix(before).removesuffix(after) for cause in alike)
        lines = f"{', '.join(others)} or {last}" if others else last
        merged.append(f"{before}{lines}{after}")
    return "; or ".join(separate + merged)


def as_json(
    verdict: Verdict, answers: Answers, names: BitNames | None = None, asked: int = 0
) -> dict[str, object]:
    """Return the object that `diagnose --json` prints. `asked` is how many prompts it took."""
    return {
        "format": JSON_FORMAT,
        "asked": asked,
        "answers": {key: show(answer) for key, answer in answers.items()},
        "contradictions": [clash.explain(answers) for clash in verdict.contradictions],
        "looks_healthy": verdict.looks_healthy,
        "one_fault_fits": verdict.one_fault_fits,
        "next_question": verdict.unanswered.key if verdict.unanswered else None,
        "suspects": [_finding_as_json(finding, answers, names) for finding in verdict.findings],
    }


def _finding_as_json(
    finding: Finding, answers: Answers, names: BitNames | None
) -> dict[str, object]:
    return {
        "units": [unit.name for unit in finding.units],
        "kind": finding.units[0].kind,
        "causes": finding.causes,
        "check": finding.suspects[0].check_after(answers),
        "unexplained": finding.unexplained,
        "bits": [
            {
                "bit": bit.place,
                "name": names.name(bit) if names else None,
                "terminal": names.terminal(bit) if names else None,
            }
            for bit in _failed_bits(finding, answers)
        ],
    }
