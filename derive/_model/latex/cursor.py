"""A place in a run of lexemes, and the parts of a formula that TeX's own rules delimit."""

from collections.abc import Callable

from derive._common.errors import did_you_mean
from derive._model.latex import commands
from derive._model.latex.lexemes import Lexeme, Lexemes, flat, letter_run
from derive._model.latex.nesting import SIGNS, seen, unbraced
from derive._model.latex.scope import Glyph
from derive._model.syntax import FormulaError
from derive._model.writing import PRIME

_STARTS = ("letter", "number", "word", "operator", "accent", "bracket", "group", "cases", "array")


class Cursor:
    def __init__(self, lexemes: Lexemes, offset: int = 0) -> None:
        self.rest = seen(lexemes)[::-1]
        self.end = Lexeme("end", "", self.rest[0].offset if self.rest else offset)
        self.is_in_a_sum = False

    @property
    def next(self) -> Lexeme:
        return self.peek(0)

    def peek(self, ahead: int) -> Lexeme:
        return self.rest[-1 - ahead] if ahead < len(self.rest) else self.end

    @property
    def remaining(self) -> list[Lexeme]:
        return self.rest[::-1]

    @property
    def has_factor(self) -> bool:
        return self.next.kind in _STARTS or self.next.is_mark("infty", "partial")

    def take(self) -> Lexeme:
        return self.rest.pop() if self.rest else self.end

    def takes(self, *marks: str) -> bool:
        return self.next.is_mark(*marks) and bool(self.take())

    def put_back(self, lexemes: Lexemes) -> None:
        self.rest += seen(lexemes)[::-1]

    def unexpected(self, wanted: str) -> FormulaError:
        each = self.next
        if each.kind == "end":
            return FormulaError(f"the formula ends where {wanted} should follow.", each.offset)
        if each.kind == "unknown" and each.text.startswith("\\"):
            hint = did_you_mean(each.text, sorted(f"\\{name}" for name in commands.KNOWN))
            return FormulaError(
                f"the command {each.text} is not known.{hint.replace(2 * chr(92), chr(92))}", each.offset
            )
        if each.is_mark("..."):
            return FormulaError("the dots stand for terms that are not written out.", each.offset)
        return FormulaError(f"found '{flat([each])[:40]}' where {wanted} should be.", each.offset)

    def argument(self) -> list[Lexeme]:
        """What stands in braces, or else one token."""
        each = self.next
        if each.kind == "group":
            return list(self.take().items)
        if each.kind == "number" and each.text[1:]:
            self.rest[-1] = each._replace(text=each.text[1:], offset=each.offset + 1)
            return [each._replace(text=each.text[0])]
        if each.kind == "accent" or (each.kind == "operator" and each.text in ("frac", "sqrt")):
            found = [self.take()]
            for _ in range(1 + (each.text == "frac")):
                if self.next.kind in ("accent", "operator"):
                    raise self.unexpected("an argument in braces")
                found.append(Lexeme("group", "", self.next.offset, tuple(self.argument())))
            return found
        if each.kind in ("letter", "number", "word", "bracket") or each.is_mark("infty", "'", "*", "+"):
            return [self.take()]
        raise self.unexpected("an argument")

    def limits(self) -> tuple[list[Lexeme], list[Lexeme]]:
        """What stands below and above a sum or the like, in either order."""
        found: dict[str, list[Lexeme]] = {}
        while self.next.is_mark("_", "^") and self.next.text not in found:
            mark = self.take().text
            found[mark] = unbraced(self.argument())
        return found.get("_", []), found.get("^", [])

    def bracket(self) -> Lexeme | None:
        """The bracket that comes next, even if it is in braces. It is not taken."""
        inner = unbraced([self.next])
        return inner[0] if len(inner) == 1 and inner[0].kind == "bracket" and inner[0].text in "([{" else None

    def glyph(self, is_word: Callable[[str], bool]) -> Glyph | None:
        """A letter or a word with its accent, primes and subscript. A power stays behind for the caller."""
        start = self.next
        if start.kind == "accent":
            self.take()
            inner = Cursor(unbraced(self.argument()), start.offset)
            base = inner.glyph(is_word) if inner.next.kind != "accent" else None
            if base is None or (inner.rest and not inner.bracket()):
                raise FormulaError("an accent can only stand on a single symbol.", start.offset)
            self.put_back(inner.remaining)
            return self._decorated(base._replace(stem=base.stem + start.text, offset=start.offset))
        if start.kind not in ("letter", "word"):
            return None
        run = letter_run(self.rest[:-40:-1], 0)
        word = next((run[:k] for k in range(len(run), 1, -1) if is_word(run[:k])), "")
        del self.rest[-max(len(word), 1) :]
        return self._decorated(
            Glyph(word or start.text, (), start.offset, bool(word) or start.kind == "word")
        )

    def _decorated(self, glyph: Glyph) -> Glyph:
        power: list[Lexeme] = []
        while True:
            mark = self.next
            if self.takes("'"):
                glyph = glyph._replace(stem=glyph.stem + PRIME)
            elif not glyph.subscript and self.takes("_"):
                glyph = glyph._replace(subscript=tuple(self.argument()))
            elif (
                mark.is_mark("^")
                and not power
                and (
                    self.peek(1).kind == "group"
                    or self.peek(2).is_mark("_")
                    or self.peek(1).is_mark("'", "*")
                )
            ):
                self.take()
                at, raised = self.next.offset, unbraced(self.argument())
                raised = unbraced(raised[1:]) if raised and raised[0].is_mark("^") else raised
                while raised and flat(raised[:1]) in ("'", "*"):
                    glyph = glyph._replace(
                        stem=glyph.stem + (PRIME if flat([raised.pop(0)]) == "'" else "star")
                    )
                power = [mark, Lexeme("group", "", at, tuple(raised))] if raised else []
            else:
                self.put_back(power)
                return glyph


def has_terms(lexemes: Lexemes) -> bool:
    """Whether there is a sign among them that parts or negates terms."""
    shown = seen(lexemes)
    pairs = zip([None, *shown], shown, strict=False)
    return any(
        each.is_mark("+", "-") and not (last and last.is_mark("^", "_", *SIGNS)) for last, each in pairs
    )
