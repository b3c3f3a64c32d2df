"""Writes formulas as LaTeX and MathML. Names and levels stay text in each."""

import html
import re
import unicodedata
from collections.abc import Sequence
from typing import ClassVar

from tbcompile.report.math import formulas as f
from tbcompile.report.math.notation import PRODUCT, QUOTIENT, Piece, Text, printable

_LOWER = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon phi "
    "chi psi omega"
)
_UPPER = "Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega"
GREEK = {
    name: unicodedata.lookup(f"GREEK {case} LETTER {name.upper().replace('LAMBDA', 'LAMDA')}")
    for case, names in (("SMALL", _LOWER), ("CAPITAL", _UPPER))
    for name in names.split()
}
_GREEK_NAMES = {letter: name for name, letter in GREEK.items()}
_LATEX_TEXT = {
    **{mark: rf"\{mark}" for mark in "&%$#_{}"},
    **{mark: f"{{{mark}}}" for mark in "[]*`"},
    **{letter: rf"\ensuremath{{\{name}}}" for name, letter in GREEK.items()},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "\u2265": r"\ensuremath{\geq}",
    "\u2264": r"\ensuremath{\leq}",
}


def latex_text(text: str) -> str:
    return "".join(_LATEX_TEXT.get(mark, mark) for mark in printable(text))


def letter_and_suffix(name: str) -> tuple[str, str] | None:
    """`nu_F` is a letter with a subscript. `contact_rate` is not, and stays a word."""
    match = re.fullmatch(r"([^\W\d_]+)(?:_([^\W_]+)|(\d*))", name)
    if match is None:
        return None
    letter, suffix = GREEK.get(match[1], match[1]), match[2] or match[3] or ""
    return (letter, suffix) if len(letter) == 1 and (letter.isascii() or letter in _GREEK_NAMES) else None


class _Typeset(Text):
    quotient = QUOTIENT

    def times(self, left: f.Formula, right: f.Formula) -> str:
        """Letters stand side by side. Words and numbers would run together, so they get a dot."""
        is_plain = not isinstance(right, f.Number) and not any(map(_has_words, (left, right)))
        return self.sign("thin" if is_plain else "*")

    def symbol(self, name: str, indices: list[str]) -> str:
        letter, suffix = letter_and_suffix(name) or (None, "")
        below = [self.index(suffix, 0) if len(suffix) == 1 and suffix.isalpha() else self.word(suffix)]
        below = [*below[: bool(suffix)], *indices]
        base = self.index(letter, 0) if letter else self.word(name)
        return self.subscript(base, self.row([self.comma().join(below)])) if below else base

    def total(self, indices: str, body: f.Formula) -> list[Piece]:
        first, *others = self._operand(body, self._precedence(body) >= PRODUCT)
        return [first.after(self.sigma(indices)), *others]

    def subscript(self, base: str, below: str) -> str:
        raise NotImplementedError

    def sigma(self, indices: str) -> str:
        raise NotImplementedError


def _has_words(formula: f.Formula) -> bool:
    if isinstance(formula, f.Applied):
        return _has_words(formula.function)
    return isinstance(formula, f.Symbol) and letter_and_suffix(formula.name) is None


class Latex(_Typeset):
    signs: ClassVar[dict[str, str]] = {
        "*": r"\cdot",
        "thin": r"\,",
        "==": "=",
        "!=": r"\neq",
        "<=": r"\leq",
        ">=": r"\geq",
        "in": r"\in",
        "~": r"\sim",
        "->": r"\to",
        **{word: rf"\;\text{{{word}}}\;" for word in ("and", "or", "not")},
    }

    def space(self) -> str:
        return r"\ "

    def sign(self, operator: str, is_first: bool = False) -> str:
        return f" {self.signs.get(operator, operator)} "

    def number(self, text: str) -> str:
        mantissa, _, exponent = text.partition("e")
        scale = "" if mantissa == "1" else rf"{mantissa} \times "
        return f"{scale}10^{{{int(exponent)}}}" if exponent else text

    def word(self, text: str) -> str:
        return rf"\text{{{latex_text(text)}}}"

    def index(self, letter: str, primes: int) -> str:
        if letter in _GREEK_NAMES:
            return rf"\{_GREEK_NAMES[letter]}"
        return (letter if len(letter) == 1 and letter.isascii() else self.word(letter)) + "'" * primes

    def subscript(self, base: str, below: str) -> str:
        return f"{base}_{{{below}}}"

    def fenced(self, opening: str, inside: str, closing: str) -> str:
        opening, closing = (rf"\{mark}" if mark in "{}" else mark for mark in (opening, closing))
        is_tall = any(command in inside for command in (r"\frac", r"\sum", r"\begin"))
        return rf"\left{opening}{inside}\right{closing}" if is_tall else opening + inside + closing

    def fraction(self, top: f.Formula, bottom: f.Formula) -> str:
        return rf"\frac{{{self.write(top)}}}{{{self.write(bottom)}}}"

    def power(self, base: str, exponent: f.Formula) -> str:
        return f"{{{base}}}^{{{self.write(exponent)}}}"

    def sigma(self, indices: str) -> str:
        return rf"\sum_{{{indices}}} "

    def cases(self, rows: list[tuple[str, str]]) -> str:
        return r"\begin{cases} " + r" \\ ".join(f"{{}}{a} & {b}" for a, b in rows) + r" \end{cases}"

    def derivative(self, symbol: str) -> str:
        return rf"\frac{{d{symbol}}}{{dt}}"


class MathML(_Typeset):
    signs: ClassVar[dict[str, str]] = {
        "*": "\u22c5",
        "-": "\u2212",
        "==": "=",
        "!=": "\u2260",
        "<=": "\u2264",
        ">=": "\u2265",
        "in": "\u2208",
        "~": "\u223c",
        "->": "\u2192",
    }

    def row(self, parts: Sequence[str]) -> str:
        return f"<mrow>{''.join(parts)}</mrow>"

    def comma(self) -> str:
        return "<mo>,</mo>"

    def space(self) -> str:
        return '<mspace width="0.3em"></mspace>'

    def sign(self, operator: str, is_first: bool = False) -> str:
        if operator == "thin":
            return '<mspace width="0.15em"></mspace>'
        form = "prefix" if is_first and operator != "not" else "infix"
        return f'<mo form="{form}" stretchy="false">{html.escape(self.signs.get(operator, operator))}</mo>'

    def number(self, text: str) -> str:
        mantissa, _, exponent = text.partition("e")
        if not exponent:
            return f"<mn>{mantissa.replace('-', self.signs['-'])}</mn>"
        scale = "" if mantissa == "1" else f"{self.number(mantissa)}<mo>\u00d7</mo>"
        return self.row([f"{scale}<msup><mn>10</mn>{self.number(str(int(exponent)))}</msup>"])

    def word(self, text: str) -> str:
        return f'<mi mathvariant="normal">{html.escape(printable(text))}</mi>'

    def index(self, letter: str, primes: int) -> str:
        name, marks = f"<mi>{html.escape(letter)}</mi>", "\u2032" * primes
        return self.row([name, f"<mtext>{marks}</mtext>"]) if primes else name

    def subscript(self, base: str, below: str) -> str:
        # Without the padding, a word with a tail would have a lower subscript than its neighbours.
        return f'<msub><mpadded depth="0.15em">{base}</mpadded>{below}</msub>'

    def fenced(self, opening: str, inside: str, closing: str) -> str:
        is_tall = any(tag in inside for tag in ("<mfrac", "<munder", "<mtable"))
        stretch = "" if is_tall else ' stretchy="false"'
        return self.row([f"<mo{stretch}>{opening}</mo>", inside, f"<mo{stretch}>{closing}</mo>"])

    def fraction(self, top: f.Formula, bottom: f.Formula) -> str:
        return f"<mfrac>{self.write(top)}{self.write(bottom)}</mfrac>"

    def power(self, base: str, exponent: f.Formula) -> str:
        return f"<msup>{base}{self.write(exponent)}</msup>"

    def sigma(self, indices: str) -> str:
        return f"<munder><mo>\u2211</mo>{indices}</munder>"

    def cases(self, rows: list[tuple[str, str]]) -> str:
        cells = "".join(f"<mtr><mtd>{value}</mtd><mtd>{condition}</mtd></mtr>" for value, condition in rows)
        return self.row(["<mo>{</mo>", f"<mtable>{cells}</mtable>"])

    def derivative(self, symbol: str) -> str:
        return f"<mfrac>{self.row(['<mi>d</mi>', symbol])}<mrow><mi>d</mi><mi>t</mi></mrow></mfrac>"


LATEX, MATHML = Latex(), MathML()
