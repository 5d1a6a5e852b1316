"""Reads the statements of a program (6300A, 4.2.4).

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

DEEPEST = 50

_ORDER = ("LOCAL", "MASTER", "SLAVE")
_REPEATED = {"LOCAL": "S7", "MASTER": "S8", "SLAVE": "S10"}
_UNITS = {"MSEC": 1, "SEC": 1000, "MIN": 60_000}
_SIGNS = {"NOT": syntax.NOT, "AND": syntax.AND, "OR": syntax.OR, "XOR": syntax.XOR}
_TIMER_FORM = "write it as T1: SET=500:MSEC CLEAR=0:MSEC;"
_BODY = ("BEGIN", "ASSIGN", "END", "END.", "")


def parse(problems: Problems, switches: Switches) -> ParsedProgram:
    return _Parser(Cursor(read_tokens(problems, switches), problems)).program()


class _Parser:
    def __init__(self, cursor: Cursor) -> None:
        self._at = cursor
        self._problems = cursor.problems
        self._source = ParsedProgram()
        self._sections: list[Token] = []
        self._phase = "INTERFACE"  # the last of INTERFACE, VAR and TIMER to have begun

    def program(self) -> ParsedProgram:
        at = self._at
        self._statement(self._heading)
        if not at.accept("INTERFACE"):
            at.complain("P3", "INTERFACE", "add it before LOCAL, MASTER or SLAVE")
            at.skip()
            at.accept("INTERFACE")
        at.accept(";")
        if at.next.text not in (*_ORDER, "OUTPUT", "INPUT", "ADDRESS"):
            at.complain("P4", "LOCAL, MASTER or SLAVE", "a program needs at least one of them")
            at.skip()
        while at.next.text not in _BODY:
            self._statement(self._declaration)
        self._close_section()
        if not at.accept("BEGIN"):
            at.complain("P21", "BEGIN", "add it before the first ASSIGN")
        self._body()
        return self._source

    def _statement(self, read: Callable[[], None]) -> None:
        try:
            read()
        except Abandoned:
            self._at.skip()

    def _heading(self) -> None:
        at = self._at
        if not at.accept("PROGRAM"):
            at.complain("P1", "PROGRAM", "begin with PROGRAM and a name")
            while at.next.text not in STATEMENTS:
                at.take()
            if not at.accept("PROGRAM"):
                return
        self._source.name = at.name(illegal="S28")
        at.semicolon()

    def _declaration(self) -> None:
        at, word = self._at, self._at.next.text
        if word in _ORDER:
            self._section(at.take())
        elif word == "ADDRESS":
            self._address(at.take())
        elif word in ("OUTPUT", "INPUT"):
            self._list(at.take())
        elif word == "VAR":
            if self._phase == "TIMER":
                self._problems.error("P20", at.next, "VAR comes after TIMER", "move it before")
            self._phase = at.take().text
            at.accept(":")
            self._source.internals.append(at.names())
        elif word == "TIMER":
            self._phase = at.take().text
            self._timer()
        elif is_word(at.next) and self._phase == "TIMER":
            self._timer()
        elif is_word(at.next):
            cause = f"{ascii(str(at.next))[1:-1]} is in no statement"
            self._problems.error("P8", at.next, cause, "should the semicolon before it be a comma?")
            self._source.internals.append(at.names())
        else:
            code = "P10" if self._phase == "INTERFACE" else "P20"
            at.complain(code, "a declaration, or BEGIN", "remove it")
            at.take()
            raise Abandoned

    def _section(self, word: Token) -> None:
        self._close_section()
        earlier = [section.text for section in self._sections]
        if word.text in earlier:
            cause = f"there is a {word} section already"
            self._problems.error(_REPEATED[word.text], word, cause, "join the two")
        elif self._phase != "INTERFACE" or set(earlier) & set(_ORDER[_ORDER.index(word.text) :]):
            cure = "the order is LOCAL, MASTER, SLAVE, VAR, TIMER"
            self._problems.error("P10", word, f"{word} is out of order", cure)
        self._sections.append(word)
        self._source.groups.append(AddressGroup(word))
        self._at.accept(":", ";")
        if word.text != "LOCAL" and self._at.next.text != "ADDRESS":
            self._at.complain(
                "P5", "ADDRESS", f"a {word} section begins with ADDRESS: and a number"
            )

    def _close_section(self) -> None:
        groups = self._source.groups
        if groups and not (groups[-1].outputs or groups[-1].inputs):
            group = groups[-1]
            if group.address or group.section.text == "LOCAL":
                place = group.address or group.section
                self._problems.error("P6", place, "this has no OUTPUT and no INPUT", "add one")

    def _address(self, word: Token) -> None:
        groups = self._source.groups
        if not groups or groups[-1].section.text == "LOCAL":
            self._problems.error("P4", word, "this address is on no port", "add MASTER or SLAVE")
            groups.append(AddressGroup(word._replace(text="MASTER")))
        elif groups[-1].address or groups[-1].outputs or groups[-1].inputs:
            self._close_section()
            if groups[-1].section.text == "SLAVE":
                self._problems.error("S11", word, "a slave has only one address", "remove this one")
            groups.append(AddressGroup(groups[-1].section))
        self._at.accept(":")
        groups[-1].address = self._at.number("P5", "a station's number", "write it as ADDRESS: 2")
        self._at.accept(";")

    def _list(self, word: Token) -> None:
        at, groups = self._at, self._source.groups
        if not groups:
            self._problems.error("P4", word, f"this {word} is in no section", "add LOCAL before it")
            groups.append(AddressGroup(word._replace(text="LOCAL")))
        group = groups[-1]
        local = group.section.text == "LOCAL"
        if self._phase != "INTERFACE":
            self._problems.error("P10", word, f"{word} comes after {self._phase}", "move it before")
        elif word.text == "OUTPUT" and group.inputs:
            self._problems.error("S18", word, "outputs come after inputs", "put every OUTPUT first")
        if local and not at.accept("WORD"):
            at.complain("P6", "WORD", f"write {word} WORD: in the LOCAL section")
        elif not local and at.accept("WORD"):
            self._problems.error("P10", at.last, "only LOCAL has words", f"write {word}:")
        at.accept(":")
        if local or not (at.accept(";") or at.next.text in STATEMENTS):
            (group.outputs if word.text == "OUTPUT" else group.inputs).append(at.names())

    def _timer(self) -> None:
        at = self._at
        if not (is_word(at.next) or at.next.text == "SPARE"):
            raise at.refuse("P18", "a timer's name", _TIMER_FORM)
        names = [at.name()]
        while at.accept(","):
            names.append(at.name())
        if not at.accept(":"):
            raise at.refuse("P11", "a comma or a colon", _TIMER_FORM)
        pick = self._delay("SET", "P13")
        at.accept(",")
        drop = self._delay("CLEAR", "P17")
        self._source.timers.append(TimerStatement(names, pick, drop))
        if not (is_word(at.next) or at.next.text in STATEMENTS | {";"}):
            raise at.refuse("P19", "a semicolon", _TIMER_FORM)
        at.semicolon()

    def _delay(self, word: str, if_missing: str) -> Delay:
        at, code = self._at, "P15" if word == "SET" else "P16"
        if not at.accept(word):
            raise at.refuse(if_missing, word, _TIMER_FORM)
        if not at.accept("="):
            raise at.refuse(code, "=", _TIMER_FORM)
        number = at.number(code, "a whole number", _TIMER_FORM)
        at.accept(":")
        if at.next.text not in _UNITS:
            raise at.refuse("P14", "MSEC, SEC or MIN", _TIMER_FORM)
        return Delay(number, int(number.text) * _UNITS[at.take().text])

    def _body(self) -> None:
        at = self._at
        at.accept(";")
        if at.next.text in ("END", "END."):
            at.complain("P22", "ASSIGN", "a program needs at least one equation")
        while at.next.text not in ("END", "END.", ""):
            if at.accept("ASSIGN"):
                self._assignment(at.last)
            elif not at.accept(";"):
                at.complain("P23", "ASSIGN or END", "begin each equation with ASSIGN")
                at.take()
                at.skip()
        if not at.accept("END", "END."):
            at.complain("P23", "ASSIGN or END", "finish the program with END")
        at.accept(";", ".")
        if at.next.text:
            self._problems.error("P8", at.next, "there is more after END", "move it, or remove it")

    def _assignment(self, word: Token) -> None:
        at = self._at
        postfix: list[Token] = []
        try:
            self._sum(postfix, 0)
            if at.next.text != "TO":
                raise at.refuse("P24", "AND, OR, XOR or TO", "join contacts, or end with TO")
        except Abandoned:
            postfix = []
            at.skip(("TO",))
        if at.accept("TO"):
            self._source.assignments.append(Assignment(word, postfix, at.names()))

    def _operator(self, *signs: str) -> Token | None:
        token = self._at.next
        sign = _SIGNS.get(token.text, token.text)
        return self._at.take()._replace(text=sign) if sign in signs else None

    def _sum(self, postfix: list[Token], depth: int) -> None:
        self._product(postfix, depth)
        while operator := self._operator(syntax.OR, syntax.XOR):
            self._product(postfix, depth)
            postfix.append(operator)

    def _product(self, postfix: list[Token], depth: int) -> None:
        self._contact(postfix, depth)
        while operator := self._operator(syntax.AND):
            self._contact(postfix, depth)
            postfix.append(operator)

    def _contact(self, postfix: list[Token], depth: int) -> None:
        at, negation = self._at, None
        while operator := self._operator(syntax.NOT):
            negation = None if negation else operator
        if at.accept("("):
            if depth == DEEPEST:
                self._problems.error("P24", at.last, "brackets are too deep", "split the equation")
                raise Abandoned
            self._sum(postfix, depth + 1)
            if not at.accept(")"):
                raise at.refuse("P24", "an operator or )", "close each bracket")
        elif is_word(at.next) or at.next.text == "SPARE":
            postfix.append(at.name())
        else:
            raise at.refuse("P24", "a relay's name, NOT or (", "give each operator its contacts")
        if negation:
            postfix.append(negation)
