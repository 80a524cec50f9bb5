"""Measure, wrap and escape text, for a terminal, LaTeX, Markdown and CSV."""

import csv
import io
import re
import unicodedata
from collections.abc import Sequence

_NUMBER = re.compile(r"-?(inf|\d[\d.]*(e[-+]\d+)?%?)")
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


def one_line(text: str) -> str:
    return re.sub(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]", " ", text)


def _latex_char(char: str) -> str:
    position = unicodedata.decomposition(char).partition(" ")[0]
    if position in ("<sub>", "<super>"):
        command = "textsubscript" if position == "<sub>" else "textsuperscript"
        return f"\\{command}{{{latex(unicodedata.normalize('NFKC', char))}}}"
    char = _LATIN_TWINS.get(char, char)
    greek = re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(char, ""))
    if greek and "Α" <= char <= "ω":
        name = greek[2].lower().replace("lamda", "lambda")
        return f"$\\{name if greek[1] == 'SMALL' else name.title()}$"
    return _LATEX.get(char, char)


def latex(text: str) -> str:
    return re.sub(r"-(?=-)", "-{}", "".join(map(_latex_char, text)))


def latex_row(cells: Sequence[str]) -> str:
    return " & ".join(map(latex, cells)) + r" \\"


def markdown(text: str) -> str:
    """Escape whatever could become markup, mathematics or a link, in a cell or within a line."""
    escaped = "".join(_MARKDOWN.get(char, char) for char in text)
    return re.sub(r":(?=//)|(?<=www)\.", lambda found: f"&#{ord(found[0])};", escaped)


def csv_text(rows: Sequence[Sequence[str]]) -> str:
    """Quote as needed, and put ' before text that a spreadsheet would run as a formula."""

    def inert(cell: str) -> str:
        risky = cell.lstrip().startswith(("=", "+", "-", "@")) and not _NUMBER.fullmatch(cell)
        return "'" + cell if risky and cell != "-" else cell

    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([map(inert, row) for row in rows])
    return text.getvalue()
