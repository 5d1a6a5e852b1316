"""Answers as a text file, with a question's key and its answer on each line.

A key is a name like `office.SYSTEM_OK`, and `#` starts a comment. docs/diagnose.md has the format.
"""

import re
from collections.abc import Mapping
from pathlib import Path

from sparecard.dam.diagnosis.questions import Answers, Question, show
from sparecard.errors import InputError, Mistakes, did_you_mean, quoted, raise_any
from sparecard.files.output import FileKind, Output
from sparecard.files.textfile import MEGABYTE, read_text

FORMAT = 1
LIMIT = MEGABYTE  # the largest file that is read, in bytes
UNKNOWN = ("?", "unknown")  # the ways to say that an answer is not known

_ANSWER_WIDTH = 39  # `write` pads each key and answer to this, so that the comments line up
_SAVED_LINE = re.compile(rf"[^#]{{{_ANSWER_WIDTH},}} # .*|# These took [0-9]+ prompts\.")


def _is_saved(content: bytes) -> bool:
    """Say whether a file is one that `write` made, and so is safe to replace.

    Every line must have its layout, which a file that was typed by hand would not.
    """
    lines = content.decode(errors="replace").splitlines()
    if not lines or lines[0] != f"format {FORMAT}":
        return False
    body = lines[1:]
    has_a_key = any(line.startswith(("office.", "field.")) for line in body)
    return has_a_key and all(map(_SAVED_LINE.fullmatch, body))


SAVED_ANSWERS = FileKind("an answers file that `diagnose` saved", _is_saved)


def read(path: Path, questions: Mapping[str, Question]) -> Answers:
    """Return a file's answers in the order of `questions`, or raise its mistakes together."""
    answers: Answers = {}
    first_line_of: dict[str, int] = {}  # by key
    errors = []
    keys_in_lower_case = {key.lower(): key for key in questions}
    for number, line in enumerate(read_text(path, LIMIT).split("\n"), 1):
        name, value = _split(line)
        if name.lower() == "format":
            if value == str(FORMAT):
                continue
            cause = f"this sparecard reads format {FORMAT}, not {quoted(value)}"
            errors.append(InputError(cause, str(path), number))
            break  # the rest of a file in another format cannot be judged
        if not name and not value:
            continue
        try:
            key = keys_in_lower_case.get(name.lower())
            if key is None:
                hint = did_you_mean(name, questions) or "; --save writes a file with every key"
                raise InputError(f"{quoted(name)} is not a question for this site{hint}")
            if value.lower() in UNKNOWN:
                continue
            answer = questions[key].read(value)
            if key not in answers:
                answers[key] = answer
                first_line_of[key] = number
            elif answers[key] != answer:
                earlier = first_line_of[key]
                raise InputError(f"this contradicts line {earlier}; keep one answer for {key}")
        except InputError as error:
            errors.append(InputError(error.cause, str(path), number))
            if len(errors) > Mistakes.MOST:
                break
    raise_any(errors)
    if not answers:
        raise InputError("it has no answers; write lines like `office.SYSTEM_OK off`", str(path), 1)
    return {key: answers[key] for key in questions if key in answers}


def _split(line: str) -> tuple[str, str]:
    """Return a line's first word and the rest, without its comment. Either may be empty."""
    text = line.partition("#")[0].strip()
    name, value = re.split(r"[\s=:,;]+|$", text, maxsplit=1)  # with $, a lone word splits too
    return name, value


def asked_in(path: Path) -> int:
    """Return how many prompts it took to get a file's answers, or 0 if the file does not say."""
    match = re.search(r"(?m)^# These took ([0-9]{1,4}) prompts", read_text(path, LIMIT))
    return int(match[1]) if match else 0


def write(
    path: Path,
    questions: Mapping[str, Question],
    answers: Answers,
    asked: int = 0,
    force: bool = False,
) -> None:
    """Write a line for each question, with ? for any that has no answer.

    `asked` is how many prompts the answers took. `force` lets it replace a file of any kind.
    """
    lines = [f"format {FORMAT}"]
    for key, question in questions.items():
        value = show(answers[key]) if key in answers else "?"
        entry = f"{key} {value}".ljust(_ANSWER_WIDTH)
        lines.append(f"{entry} # {question.text}")
    if asked:
        lines.append(f"# These took {asked} prompts.")
    Output(path, SAVED_ANSWERS, force).write("".join(f"{line}\n" for line in lines))
