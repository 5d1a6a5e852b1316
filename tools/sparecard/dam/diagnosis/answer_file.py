"""Answers as a text file: a question's key and its answer on each line. `#` starts a comment."""

import re
from collections.abc import Mapping
from pathlib import Path

from sparecard.dam.diagnosis.questions import Answers, Question, show
from sparecard.errors import InputError, Mistakes, did_you_mean, quoted, raise_any
from sparecard.files.output import FileKind, Output
from sparecard.files.textfile import MEGABYTE, read_text

FORMAT = 1
LIMIT = MEGABYTE
UNKNOWN = ("?", "unknown")
_SAVED_LINE = re.compile(r"[^#]{39,} # .*|# These took [0-9]+ prompts\.")


def _is_saved(content: bytes) -> bool:
    """Tell a file that `write` laid out from one that was typed, and from a scenario."""
    first, *lines = content.decode(errors="replace").splitlines() or [""]
    has_a_key = any(re.match(r"(office|field)\.", line) for line in lines)
    return first == f"format {FORMAT}" and has_a_key and all(map(_SAVED_LINE.fullmatch, lines))


SAVED_ANSWERS = FileKind("an answers file that `diagnose` saved", _is_saved)


def read(path: Path, questions: Mapping[str, Question]) -> Answers:
    answers: Answers = {}
    first_on: dict[str, int] = {}
    errors = []
    keys = {key.lower(): key for key in questions}
    for number, line in enumerate(read_text(path, LIMIT).split("\n"), 1):
        name, said = re.split(r"[\s=:,;]+|$", line.partition("#")[0].strip(), maxsplit=1)
        try:
            if name.lower() == "format" and said != str(FORMAT):
                raise InputError(f"this sparecard reads format {FORMAT}, not {quoted(said)}")
            if name.lower() == "format" or not (name or said):
                continue
            if (key := keys.get(name.lower())) is None:
                hint = did_you_mean(name, questions) or "; --save writes a file with every key"
                raise InputError(f"{quoted(name)} is not a question for this site{hint}")
            if said.lower() in UNKNOWN:
                continue
            answer = questions[key].read(said)
            if answers.setdefault(key, answer) != answer:
                raise InputError(
                    f"this contradicts line {first_on[key]}; keep one answer for {key}"
                )
            first_on.setdefault(key, number)
        except InputError as error:
            errors.append(InputError(error.cause, str(path), number))
            if len(errors) > Mistakes.MOST or name.lower() == "format":
                break
    raise_any(errors)
    if not answers:
        raise InputError("it has no answers; write lines like `office.SYSTEM_OK off`", str(path), 1)
    return {key: answers[key] for key in questions if key in answers}


def asked_in(path: Path) -> int:
    """How many prompts it took to get a file's answers, if it says."""
    found = re.search(r"(?m)^# These took ([0-9]{1,4}) prompts", read_text(path, LIMIT))
    return int(found[1]) if found else 0


def write(
    path: Path,
    questions: Mapping[str, Question],
    answers: Answers,
    asked: int = 0,
    force: bool = False,
) -> None:
    """Every question is there, with ? for those that were not answered."""
    lines = [f"format {FORMAT}"]
    for key, question in questions.items():
        said = show(answers[key]) if key in answers else UNKNOWN[0]
        lines.append(f"{f'{key} {said}':39} # {question.text}")
    lines += [f"# These took {asked} prompts."] * bool(asked)
    Output(path, SAVED_ANSWERS, force).write("".join(f"{line}\n" for line in lines))
