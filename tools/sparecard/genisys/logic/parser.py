"""The parser, which reads the statements of a program (6300A, 4.2.4).

    PROGRAM name;
    INTERFACE
      LOCAL   OUTPUT WORD: names;  INPUT WORD: names;       any number of words
      MASTER  ADDRESS: n  OUTPUT: names;  INPUT: names;     any number of addresses
      SLAVE   ADDRESS: n  OUTPUT: names;  INPUT: names;
    VAR names;
    TIMER names: SET=n:MSEC CLEAR=n:MSEC;
    BEGIN
      ASSIGN expression TO names;
    END

LOCAL, MASTER and SLAVE are *sections*. A *group* is the local words, or one address of a section.
An error's code, such as P10, is the manual's.

Each statement begins with a reserved word, so after an error the parser finds its place again at
the next one. It keeps whatever names it can from a faulty statement, and one slip makes one error.
"""

from collections.abc import Callable

from sparecard.genisys.logic import syntax
from sparecard.genisys.logic.cursor import STATEMENTS, Abandoned, Cursor
from sparecard.genisys.logic.problems import Problems, Token
from sparecard.genisys.logic.syntax import (
    AddressGroup,
    Assignment,
    Delay,
    ParsedProgram,
    TimerStatement,
)
from sparecard.genisys.logic.tokens import Switches, is_word, read_tokens

DEEPEST = 50  # brackets within brackets

_SECTIONS = ("LOCAL", "MASTER", "SLAVE")  # in the order that they must have
_CODE_IF_REPEATED = {"LOCAL": "S7", "MASTER": "S8", "SLAVE": "S10"}
_UNIT_MS = {"MSEC": 1, "SEC": 1000, "MIN": 60_000}
_SIGNS = {"NOT": syntax.NOT, "AND": syntax.AND, "OR": syntax.OR, "XOR": syntax.XOR}
_TIMER_FORM = "write it as T1: SET=500:MSEC CLEAR=0:MSEC;"
_AFTER_DECLARATIONS = ("BEGIN", "ASSIGN", "END", "END.", "")  # "" is the end of the file


def parse(problems: Problems, switches: Switches) -> ParsedProgram:
    """Parse the source in `problems.lines`. Its errors go there, and its switches in `switches`."""
    cursor = Cursor(read_tokens(problems, switches), problems)
    return _Parser(cursor).program()


class _Parser:
    """A recursive descent parser, whose methods add what they read to one `ParsedProgram`.

    The declarations go through three phases. A statement of an earlier phase is an error.

        phase        begun by     has
        INTERFACE    the start    sections, addresses, OUTPUT and INPUT
        VAR          VAR          lists of internal relays
        TIMER        TIMER        timers, of which only the first needs the word TIMER
    """

    def __init__(self, cursor: Cursor) -> None:
        self._cursor = cursor
        self._error = cursor.problems.error
        self._parsed = ParsedProgram()
        self._sections: set[str] = set()  # those that have begun
        self._phase = "INTERFACE"  # the part being read: INTERFACE, then VAR, then TIMER

    def program(self) -> ParsedProgram:
        """Read the whole source, and return as much of it as could be made out."""
        cursor = self._cursor
        self._recovering(self._heading)
        self._interface()
        while cursor.next.text not in _AFTER_DECLARATIONS:
            self._recovering(self._declaration)
        self._check_last_group()
        if not cursor.accept("BEGIN"):
            cursor.complain("P21", "BEGIN", "add it before the first ASSIGN")
        self._body()
        return self._parsed

    def _recovering(self, read_statement: Callable[[], None]) -> None:
        """Read a statement, and skip the rest of it if it is abandoned."""
        try:
            read_statement()
        except Abandoned:
            self._cursor.skip()

    def _heading(self) -> None:
        """Read PROGRAM and the program's name, skipping any stray words before them."""
        cursor = self._cursor
        if not cursor.accept("PROGRAM"):
            cursor.complain("P1", "PROGRAM", "begin with PROGRAM and a name")
            while cursor.next.text not in STATEMENTS:
                cursor.take()
            if not cursor.accept("PROGRAM"):
                return
        self._parsed.name = cursor.name(illegal="S28")
        cursor.semicolon()

    def _interface(self) -> None:
        """Read the word INTERFACE, and check that a section or part of one follows it."""
        cursor = self._cursor
        if not cursor.accept("INTERFACE"):
            cursor.complain("P3", "INTERFACE", "add it before LOCAL, MASTER or SLAVE")
            cursor.skip()
            cursor.accept("INTERFACE")
        cursor.accept(";")
        if cursor.next.text not in (*_SECTIONS, "OUTPUT", "INPUT", "ADDRESS"):
            cursor.complain("P4", "LOCAL, MASTER or SLAVE", "a program needs at least one of them")
            cursor.skip()

    def _declaration(self) -> None:
        """Read any one statement that may come between INTERFACE and BEGIN."""
        cursor = self._cursor
        token = cursor.next
        if token.text in _SECTIONS:
            self._section(cursor.take())
        elif token.text == "ADDRESS":
            self._address(cursor.take())
        elif token.text in ("OUTPUT", "INPUT"):
            self._outputs_or_inputs(cursor.take())
        elif token.text == "VAR":
            if self._phase == "TIMER":
                self._error("P20", token, "VAR comes after TIMER", "move it before")
            cursor.take()
            self._phase = "VAR"
            cursor.accept(":")
            self._parsed.internals.append(cursor.names())
        elif token.text == "TIMER":
            cursor.take()
            self._phase = "TIMER"
            self._timer()
        elif is_word(token) and self._phase == "TIMER":
            self._timer()
        elif is_word(token):
            cause = f"{token.escaped()} is in no statement"
            self._error("P8", token, cause, "should the semicolon before it be a comma?")
            self._parsed.internals.append(cursor.names())  # so that their uses are not errors too
        else:
            code = "P10" if self._phase == "INTERFACE" else "P20"
            cursor.complain(code, "a declaration, or BEGIN", "remove it")
            cursor.take()
            raise Abandoned

    def _section(self, keyword: Token) -> None:
        """Begin a section and its first group, given its LOCAL, MASTER or SLAVE."""
        cursor = self._cursor
        self._check_last_group()
        later_sections = _SECTIONS[_SECTIONS.index(keyword.text) + 1 :]
        if keyword.text in self._sections:
            cause = f"there is a {keyword} section already"
            self._error(_CODE_IF_REPEATED[keyword.text], keyword, cause, "join the two")
        elif self._phase != "INTERFACE" or self._sections.intersection(later_sections):
            cure = "the order is LOCAL, MASTER, SLAVE, VAR, TIMER"
            self._error("P10", keyword, f"{keyword} is out of order", cure)
        self._sections.add(keyword.text)
        self._parsed.groups.append(AddressGroup(keyword))
        cursor.accept(":", ";")
        if keyword.text != "LOCAL" and cursor.next.text != "ADDRESS":
            cure = f"a {keyword} section begins with ADDRESS: and a number"
            cursor.complain("P5", "ADDRESS", cure)

    def _check_last_group(self) -> None:
        """Report the group that has just ended, if it has neither outputs nor inputs."""
        if not self._parsed.groups:
            return
        group = self._parsed.groups[-1]
        if group.outputs or group.inputs:
            return
        if group.address or group.section.text == "LOCAL":  # a missing address has its own error
            place = group.address or group.section
            self._error("P6", place, "this has no OUTPUT and no INPUT", "add one")

    def _address(self, keyword: Token) -> None:
        """Read the number after ADDRESS. It begins a group, unless its section has just done so."""
        cursor = self._cursor
        groups = self._parsed.groups
        last = groups[-1] if groups else None
        if last is None or last.section.text == "LOCAL":
            self._error("P4", keyword, "this address is on no port", "add MASTER or SLAVE")
            groups.append(AddressGroup(keyword._replace(text="MASTER")))
        elif last.address or last.outputs or last.inputs:
            self._check_last_group()
            if last.section.text == "SLAVE":
                self._error("S11", keyword, "a slave has only one address", "remove this one")
            groups.append(AddressGroup(last.section))
        cursor.accept(":")
        groups[-1].address = cursor.number("P5", "a station's number", "write it as ADDRESS: 2")
        cursor.accept(";")

    def _outputs_or_inputs(self, keyword: Token) -> None:
        """Read the list of names after OUTPUT or INPUT, and add it to the present group."""
        cursor = self._cursor
        groups = self._parsed.groups
        if not groups:
            self._error("P4", keyword, f"this {keyword} is in no section", "add LOCAL before it")
            groups.append(AddressGroup(keyword._replace(text="LOCAL")))
        group = groups[-1]
        if self._phase != "INTERFACE":
            self._error("P10", keyword, f"{keyword} comes after {self._phase}", "move it before")
        elif keyword.text == "OUTPUT" and group.inputs:
            self._error("S18", keyword, "outputs come after inputs", "put every OUTPUT first")

        is_local = group.section.text == "LOCAL"
        says_word = cursor.accept("WORD")
        if is_local and not says_word:
            cursor.complain("P6", "WORD", f"write {keyword} WORD: in the LOCAL section")
        elif says_word and not is_local:
            self._error("P10", cursor.last, "only LOCAL has words", f"write {keyword}:")
        cursor.accept(":")
        if not is_local and cursor.sees_statement_end():  # a station's list may be empty
            cursor.accept(";")
            return
        lists = group.outputs if keyword.text == "OUTPUT" else group.inputs
        lists.append(cursor.names())

    def _timer(self) -> None:
        """Read the names of one or more relays, and the two delays that they are to have."""
        cursor = self._cursor
        if not cursor.sees_name():
            raise cursor.refuse("P18", "a timer's name", _TIMER_FORM)
        names = [cursor.name()]
        while cursor.accept(","):
            names.append(cursor.name())
        if not cursor.accept(":"):
            raise cursor.refuse("P11", "a comma or a colon", _TIMER_FORM)
        pick = self._delay("SET", code_if_missing="P13", code_if_faulty="P15")
        cursor.accept(",")
        drop = self._delay("CLEAR", code_if_missing="P17", code_if_faulty="P16")
        self._parsed.timers.append(TimerStatement(names, pick, drop))
        next_timer_follows = is_word(cursor.next)  # a missing semicolon is then only a warning
        if not (next_timer_follows or cursor.sees_statement_end()):
            raise cursor.refuse("P19", "a semicolon", _TIMER_FORM)
        cursor.semicolon()

    def _delay(self, keyword: str, code_if_missing: str, code_if_faulty: str) -> Delay:
        """Read one delay of a timer, such as SET=500:MSEC."""
        cursor = self._cursor
        if not cursor.accept(keyword):
            raise cursor.refuse(code_if_missing, keyword, _TIMER_FORM)
        if not cursor.accept("="):
            raise cursor.refuse(code_if_faulty, "=", _TIMER_FORM)
        number = cursor.number(code_if_faulty, "a whole number", _TIMER_FORM)
        cursor.accept(":")
        if cursor.next.text not in _UNIT_MS:
            raise cursor.refuse("P14", "MSEC, SEC or MIN", _TIMER_FORM)
        unit = cursor.take()
        return Delay(number, int(number.text) * _UNIT_MS[unit.text])

    def _body(self) -> None:
        """Read all that follows BEGIN: the ASSIGN statements, and END."""
        cursor = self._cursor
        cursor.accept(";")
        if cursor.next.text in ("END", "END."):
            cursor.complain("P22", "ASSIGN", "a program needs at least one equation")
        while cursor.next.text not in ("END", "END.", ""):
            if cursor.accept("ASSIGN"):
                self._assignment(cursor.last)
            elif not cursor.accept(";"):
                cursor.complain("P23", "ASSIGN or END", "begin each equation with ASSIGN")
                cursor.take()
                cursor.skip()
        if not cursor.accept("END", "END."):
            cursor.complain("P23", "ASSIGN or END", "finish the program with END")
        cursor.accept(";", ".")
        if cursor.next.text:
            self._error("P8", cursor.next, "there is more after END", "move it, or remove it")

    def _assignment(self, keyword: Token) -> None:
        """Read the rest of an ASSIGN. Its targets are kept even if its expression is faulty."""
        cursor = self._cursor
        postfix: list[Token] = []
        try:
            self._sum(postfix, depth=0)
            if cursor.next.text != "TO":
                raise cursor.refuse("P24", "AND, OR, XOR or TO", "join contacts, or end with TO")
        except Abandoned:
            postfix = []
            cursor.skip(stops=("TO",))
        if cursor.accept("TO"):
            self._parsed.assignments.append(Assignment(keyword, postfix, cursor.names()))

    def _accept_operator(self, *signs: str) -> Token | None:
        """Take one of these operators, as a word or a sign, and return it as a sign; or None."""
        text = self._cursor.next.text
        sign = _SIGNS.get(text, text)
        if sign not in signs:
            return None
        return self._cursor.take()._replace(text=sign)

    def _sum(self, postfix: list[Token], depth: int) -> None:
        """Read products joined by OR or XOR into `postfix`, within `depth` brackets."""
        self._product(postfix, depth)
        while operator := self._accept_operator(syntax.OR, syntax.XOR):
            self._product(postfix, depth)
            postfix.append(operator)

    def _product(self, postfix: list[Token], depth: int) -> None:
        """Read factors joined by AND into `postfix`, within `depth` brackets."""
        self._factor(postfix, depth)
        while operator := self._accept_operator(syntax.AND):
            self._factor(postfix, depth)
            postfix.append(operator)

    def _factor(self, postfix: list[Token], depth: int) -> None:
        """Read a name or a sum in brackets into `postfix`, with any NOTs that come before it."""
        cursor = self._cursor
        negation = None
        while operator := self._accept_operator(syntax.NOT):
            negation = None if negation else operator  # two NOTs cancel
        if cursor.accept("("):
            if depth == DEEPEST:
                self._error("P24", cursor.last, "brackets are too deep", "split the equation")
                raise Abandoned
            self._sum(postfix, depth + 1)
            if not cursor.accept(")"):
                raise cursor.refuse("P24", "an operator or )", "close each bracket")
        elif cursor.sees_name():
            postfix.append(cursor.name())
        else:
            cure = "give each operator its contacts"
            raise cursor.refuse("P24", "a relay's name, NOT or (", cure)
        if negation:
            postfix.append(negation)
