"""Measure, wrap and escape text, for a terminal, LaTeX, HTML, Markdown and CSV."""

import csv
import html
import io
import re
import unicodedata
from collections.abc import Sequence

_NUMBER = r"([<>] )?-?(inf|\d[\d.,]*(e[-+]\d+)?%?)"
#: A number, perhaps with its interval.
_FIGURE = re.compile(rf"{_NUMBER}( \({_NUMBER}, {_NUMBER}\))?")
#: Some dialects of Markdown ignore a backslash before the second set, but all read an entity.
_MARKDOWN = {
    **{mark: "\\" + mark for mark in "`*_[]{}#"},
    **{mark: f"&#{ord(mark)};" for mark in "\\|$~^@"},
    "&": "&amp;",
    "<": "&lt;",
    ">": "&gt;",
}
_LATEX = {
    **{mark: "\\" + mark for mark in "&%$#_{}"},
    **{mark: "{" + mark + "}" for mark in "[]*`"},  # else they join a preceding \\ or !
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "−": "$-$",
    "≤": r"$\le$",
    "≥": r"$\ge$",
    "≈": r"$\approx$",
    "≠": r"$\ne$",
    "∞": r"$\infty$",
    "′": "$'$",
    "∆": r"$\Delta$",
}
#: The characters that LaTeX's default font encoding lacks, by their commands in encoding T1.
_LATEX_T1 = {
    "Þ": "TH", "þ": "th", "Ð": "DH", "ð": "dh", "Đ": "DJ", "đ": "dj", "Ŋ": "NG", "ŋ": "ng",
    "«": "guillemotleft", "»": "guillemotright", "‹": "guilsinglleft", "›": "guilsinglright",
    "„": "quotedblbase", "‚": "quotesinglbase",
}  # fmt: skip
_OGONEK = "\u0328"
_GREEK_ACCENTS = {"\u0301": "acute", "\u0308": "ddot"}
#: The Greek capitals that LaTeX has no command for, as they look like Latin ones.
_LATIN_TWINS = dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo", strict=True))


def shown_width(text: str) -> int:
    """Columns on a terminal, where some scripts take two and accents none."""
    if text.isascii():
        return len(text)
    visible = (char for char in text if not unicodedata.combining(char))
    return sum(1 + (unicodedata.east_asian_width(char) in "WF") for char in visible)


def wrap(text: str, width: int) -> list[str]:
    lines = [""]
    for word in text.split(" "):
        if lines[-1] and shown_width(f"{lines[-1]} {word}") > width:
            lines.append("")
        for char in f" {word}" if lines[-1] else word:
            if shown_width(lines[-1] + char) > width:
                lines.append("")
            lines[-1] += char
    return lines


def text_row(cells: Sequence[str], label_width: int, widths: Sequence[int]) -> list[str]:
    """The lines of a label, wrapped if it is long, with the other cells flush right beside it."""
    label, *others = cells
    first, *rest = wrap(label, label_width) if shown_width(label) > label_width else [label]
    line = first + " " * (label_width - shown_width(first))
    for cell, width in zip(others, widths, strict=True):
        line += " " * (width - shown_width(cell)) + cell
    return [line.rstrip(), *rest]


def shortened(text: str, most: int) -> str:
    """The start and the end of a long text."""
    return text if len(text) <= most else f"{text[: most - 11]}...{text[-8:]}"


def one_line(text: str) -> str:
    return re.sub(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]", " ", text)


def _latex_greek(letter: str, accents: Sequence[str]) -> str:
    name = unicodedata.name(letter, "").partition("LETTER ")[2].lower()
    name = name.replace("lamda", "lambda").replace("final ", "var")
    symbol = "\\" + (name.title() if letter.isupper() else name)
    if letter in _LATIN_TWINS:
        symbol = rf"\mathrm{{{_LATIN_TWINS[letter]}}}"
    for accent in accents:
        symbol = rf"\{_GREEK_ACCENTS[accent]}{{{symbol}}}"
    return f"${symbol}$"


def _latex_char(char: str) -> str:
    position = unicodedata.decomposition(char).partition(" ")[0]
    if position in ("<sub>", "<super>"):
        command = "textsubscript" if position == "<sub>" else "textsuperscript"
        return f"\\{command}{{{latex(unicodedata.normalize('NFKC', char))}}}"
    letter, *accents = list(unicodedata.normalize("NFD", char))
    if "Α" <= letter <= "ω" and set(accents) <= set(_GREEK_ACCENTS):
        return _latex_greek(letter, accents)
    if accents == [_OGONEK]:
        return rf"\UseTextAccent{{T1}}{{\k}}{{{letter}}}"
    if char in _LATEX_T1:
        return rf"\UseTextSymbol{{T1}}{{\{_LATEX_T1[char]}}}"
    return _LATEX.get(char, char)


def latex(text: str) -> str:
    composed = unicodedata.normalize("NFC", text)
    return re.sub(r"-(?=-)", "-{}", "".join(map(_latex_char, composed)))


def latex_row(cells: Sequence[str]) -> str:
    return " & ".join(map(latex, cells)) + r" \\"


def html_row(cells: Sequence[str], tag: str, is_prose: bool = False) -> str:
    style = "text-align:left" if is_prose else "text-align:right;white-space:nowrap"
    first, *rest = map(html.escape, cells)
    others = "".join(f'<{tag} style="{style}">{cell}</{tag}>' for cell in rest)
    return f'<tr><th style="text-align:left">{first}</th>{others}</tr>'


def markdown(text: str) -> str:
    """Escape whatever could become markup, mathematics or a link, in a cell or within a line."""
    escaped = "".join(_MARKDOWN.get(char, char) for char in text)
    return re.sub(r":(?=//)|(?<=www)\.", lambda found: f"&#{ord(found[0])};", escaped)


def csv_text(rows: Sequence[Sequence[str]]) -> str:
    """Quote as needed, and put ' before text that a spreadsheet would run as a formula."""

    def inert(cell: str) -> str:
        risky = cell.lstrip().startswith(("=", "+", "-", "@")) and not _FIGURE.fullmatch(cell)
        return "'" + cell if risky and cell != "-" else cell

    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([map(inert, row) for row in rows])
    return text.getvalue()
