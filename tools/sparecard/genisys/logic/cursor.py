"""A place among a source's tokens, and the small phrases that every statement is made of.

A token whose text is "" is the end of the file. An error has a *code*, such as P7, from the manual,
and a *cure*, which tells the user what to do.
"""

from collections.abc import Container, Iterator

from sparecard.genisys.logic.problems import Problems, Token
from sparecard.genisys.logic.tokens import LONGEST_NAME, NAME, RESERVED, is_word

# The tokens that can begin a statement, and the end of the file. After an error, parsing resumes
# at one of them.
STATEMENTS = frozenset(
    {"PROGRAM", "INTERFACE", "LOCAL", "MASTER", "SLAVE", "OUTPUT", "INPUT", "ADDRESS"}
    | {"VAR", "TIMER", "BEGIN", "ASSIGN", "END", "END.", ""}
)


class Abandoned(Exception):
    """A statement has an error, which has been reported."""


class Cursor:
    """A reader of tokens that looks one ahead, and reports what it does not expect."""

    def __init__(self, tokens: Iterator[Token], problems: Problems) -> None:
        self.problems = problems
        self.next = next(tokens)  # the token that has yet to be taken
        self.last = self.next  # the one that was taken last, once any has been
        self._tokens = tokens

    def take(self) -> Token:
        """Return the next token and move on. The end of the file can be taken again and again."""
        following = next(self._tokens, self.next)
        self.last = self.next
        self.next = following
        return self.last

    def accept(self, *texts: str) -> bool:
        """Take the next token if it is one of `texts`, and say whether it was."""
        if self.next.text not in texts:
            return False
        self.take()
        return True

    def sees_name(self) -> bool:
        """Say whether the next token could be meant as a relay's name. SPARE counts as one."""
        return is_word(self.next) or self.next.text == "SPARE"

    def sees_statement_end(self) -> bool:
        """Say whether the present statement ends here.

        It ends at a semicolon. If that is missing, it ends where the next begins or the file ends.
        """
        return self.next.text == ";" or self.next.text in STATEMENTS

    def complain(self, code: str, wanted: str, cure: str) -> None:
        """Report an error at the next token, which is not what was wanted."""
        self.problems.error(code, self.next, f"expected {wanted}, not {self.next.escaped()}", cure)

    def refuse(self, code: str, wanted: str, cure: str) -> Abandoned:
        """Report an error at the next token, and return the exception for the caller to raise."""
        self.complain(code, wanted, cure)
        return Abandoned()

    def skip(self, stops: Container[str] = ()) -> None:
        """Skip past the next semicolon, but stop short at a new statement or at any of `stops`."""
        while self.next.text not in STATEMENTS and self.next.text not in stops:
            if self.take().text == ";":
                return

    def semicolon(self) -> None:
        """Take a semicolon, or warn that it is missing."""
        if not self.accept(";"):
            self.problems.warn("P55", self.last.after(), "a semicolon is missing", "add one here")

    def name(self, illegal: str = "T5") -> Token:
        """Take a relay's name or SPARE, or raise `Abandoned` if there is none.

        A name that is only badly formed is reported, and then taken. `illegal` is the code of the
        error for a wrong character in it.
        """
        token = self.next
        if not self.sees_name():
            cure = "choose one that is not a reserved word" if token.text in RESERVED else "add one"
            raise self.refuse("P7", "a relay's name", cure)
        if not NAME.fullmatch(token.text):
            cure = "use only letters, digits, . $ and _"
            self.problems.error(illegal, token, "this name has an illegal character", cure)
        elif token.text.isdigit():
            self.problems.error("P7", token, "a name cannot be all digits", "add a letter")
        elif len(token.text) > LONGEST_NAME:
            cause = f"{token} is over {LONGEST_NAME} characters"
            self.problems.error("T6", token, cause, "shorten it")
        return self.take()

    def number(self, code: str, wanted: str, cure: str) -> Token:
        """Take a number of up to four digits, or report an error and raise `Abandoned`."""
        token = self.next
        if not (token.text.isascii() and token.text.isdigit()):
            raise self.refuse(code, wanted, cure)
        if len(token.text) > 4:
            self.problems.error("T3", token, "this number is over four digits", "9999 is the most")
            raise Abandoned
        return self.take()

    def names(self) -> list[Token]:
        """Take a list of names and its semicolon, and return all that could be made out."""
        names = []
        while True:
            try:
                names.append(self.name())
            except Abandoned:
                if self.sees_statement_end():
                    self.accept(";")
                    return names
                if self.next.text != ",":
                    self.take()  # whatever stood in place of the name
            if self.accept(","):
                continue
            if self.sees_statement_end():
                self.semicolon()
                return names

            # A comma is missing, so look for the next name.
            self.complain("P12", "a comma or a semicolon", "put a comma between names")
            while not (self.sees_name() or self.sees_statement_end()):
                self.take()
            if self.sees_statement_end():
                self.accept(";")
                return names
