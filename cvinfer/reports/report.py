"""A statsmodels `Summary` that fits 80 columns and keeps labels as text in every export.

statsmodels' own tables do not wrap, do not escape HTML, escape LaTeX only in part and do not
quote CSV, so each export is replaced. An export reads the cells and the title as they are at that
moment, so a user may edit them, as in statsmodels.
"""

import html
import re
from collections.abc import Iterable, Sequence
from itertools import dropwhile, groupby, takewhile, zip_longest
from typing import Any, NamedTuple

from statsmodels.iolib.summary import Summary
from statsmodels.iolib.table import Row, SimpleTable

from .text import (
    csv_text,
    html_row,
    latex,
    latex_row,
    markdown,
    one_line,
    shortened,
    shown_width,
    text_row,
    wrap,
)
from .wording import Unbounded

WIDTH = 78
LEAST_LABEL = 14
_LATEX_PAGE = 45
_WIDEST_SPAN = 40
#: Jupyter's own fixed layout gives every column the same width, whatever it holds.
_TABLE_STYLE = (
    "table-layout:auto;width:48rem;max-width:100%;border-top:1px solid;"
    "border-spacing:1em 0.15em;margin-bottom:0.8em"
)
_TITLE_STYLE = "caption-side:top;text-align:left;font-weight:bold;color:inherit"


class _Span(NamedTuple):
    """A title over the headings of some neighbouring columns."""

    title: str
    start: int
    stop: int


def _is_header(row: Row) -> bool:
    return getattr(row, "datatype", None) == "header"


def _joined(lines: Sequence[Sequence[str]]) -> list[str]:
    """Several lines of a header as one."""
    return [" ".join(filter(None, column)) for column in zip(*lines, strict=True)]


class Table(SimpleTable):
    """Rows of text. With a header they hold a label and numbers; without, a key and prose.

    `above` gives each column a title over its heading, which neighbours may share. Markdown and
    CSV join the two.
    """

    def __init__(
        self, rows: Sequence[Sequence[str]], header: Sequence[str] = (), above: Sequence[str] = ()
    ) -> None:
        super().__init__(rows)
        for line in filter(any, [header, above]):
            self.insert_header_row(0, list(map(one_line, line)))

    @classmethod
    def of(cls, table: SimpleTable) -> "Table":
        """One of statsmodels' own tables, with its numbers as it would print them."""
        if isinstance(table, Table):
            return table
        rows = [[cell.format(0, "txt").strip() for cell in row] for row in table]
        copy = Table(rows)
        copy.title = table.title
        for row, original in zip(copy, table, strict=True):
            row.datatype = original.datatype
        return copy

    @property
    def _head(self) -> list[list[str]]:
        """The lines of the header. The last has the columns' own headings."""
        return self._texts(takewhile(_is_header, self))

    @property
    def _spans(self) -> list[_Span]:
        spans = []
        start = 0
        for title, run in groupby(_joined(self._head[:-1])):
            stop = start + len(list(run))
            spans.append(_Span(title, start, stop))
            start = stop
        return spans

    @property
    def _rows(self) -> list[list[str]]:
        return self._texts(dropwhile(_is_header, self))

    def _texts(self, rows: Iterable[Row]) -> list[list[str]]:
        """The cells' text, with any short row filled out."""
        count = max([2, *map(len, self)])
        return [[one_line(str(cell)) for cell in row] + [""] * (count - len(row)) for row in rows]

    @property
    def _title(self) -> str:
        return one_line(str(self.title or ""))

    @property
    def _is_prose(self) -> bool:
        return all(len(row) <= 2 and not _is_header(row) for row in self)

    def _widths(self) -> list[int]:
        columns = zip(*self._head[-1:], *self._rows, strict=True)
        widths = [max(map(shown_width, column)) for column in columns]
        for title, start, stop in self._spans:
            room = sum(widths[start:stop]) + 2 * (stop - start - 1)
            widths[start] += max(min(shown_width(title), _WIDEST_SPAN) - room, 0)
        return widths

    @property
    def fits(self) -> bool:
        """Whether its columns fit the page side by side, if long labels are wrapped."""
        label, *numbers = self._widths()
        return min(label, LEAST_LABEL) + sum(numbers) + 2 * len(numbers) <= WIDTH

    def _parts(self) -> list["Table"]:
        """This table or, if its numbers are too wide for the page, its columns in two."""
        head = self._head
        if not head or self.fits:
            return [self]
        count = len(head[0])
        cuts = [span.start for span in self._spans if span.start > 1] or range(2, count)
        if not cuts:
            return [self]
        middle = min(cuts, key=lambda cut: abs(cut - (count + 1) / 2))
        parts = []
        for half in (slice(1, middle), slice(middle, None)):
            lines = [[line[0], *line[half]] for line in head]
            rows = [[row[0], *row[half]] for row in self._rows]
            parts += Table(rows, lines[-1], _joined(lines[:-1]))._parts()
        return parts

    def _lines(self) -> list[str]:
        label, *numbers = self._widths()
        if self._is_prose:
            label = min(label, WIDTH // 2)
            return [
                f"{key:{label}}  {text}".rstrip()
                for row in self._rows
                for key, text in zip_longest(
                    wrap(row[0], label), wrap(row[1], WIDTH - label - 2), fillvalue=""
                )
            ]
        spare = max(WIDTH - label - sum(numbers), 2 * len(numbers))
        widths = [width + min(spare // len(numbers), 8) for width in numbers]
        label = WIDTH - sum(widths)
        head = [
            line for row in self._head[-1:] for line in [*text_row(row, label, widths), "-" * WIDTH]
        ]
        if spans := self._spans:
            every = [label, *widths]
            first, *others = (sum(every[span.start : span.stop]) for span in spans)
            titles = [shortened(span.title, _WIDEST_SPAN) for span in spans]
            head = text_row(titles, first, others) + head
        return head + [line for row in self._rows for line in text_row(row, label, widths)]

    def as_text(self, **_: Any) -> str:
        lines = [line.center(WIDTH).rstrip() for line in wrap(self._title, WIDTH) if line]
        for part in self._parts():
            lines += ["=" * WIDTH, *part._lines()]
        return "\n".join(lines)

    def _html_head(self) -> str:
        titles = "".join(
            f'<th colspan="{stop - start}" style="text-align:right">{html.escape(title)}</th>'
            for title, start, stop in self._spans
        )
        return (f"<tr>{titles}</tr>" if titles else "") + html_row(self._head[-1], "th")

    def as_html(self, **_: Any) -> str:
        head = f"<thead>{self._html_head()}</thead>\n" if self._head else ""
        is_prose = self._is_prose
        body = "\n".join(html_row(cells, "td", is_prose) for cells in self._rows)
        opening = f'<table class="simpletable" style="{_TABLE_STYLE}">'
        if self._title:
            opening += f'<caption style="{_TITLE_STYLE}">{html.escape(self._title)}</caption>'
        return f"{opening}\n{head}<tbody>\n{body}\n</tbody></table>"

    def as_markdown(self) -> str:
        """A pipe table or, for keys and prose, a list."""
        title = [f"**{markdown(self._title.strip())}**", ""] if self._title else []
        rows = [[markdown(cell.strip()) for cell in row] for row in self._rows]
        if self._is_prose:
            return "\n".join([*title, *(f"- **{key}** {text}" for key, text in rows)])
        header = list(map(markdown, _joined(self._head))) or [""] * len(rows[0])
        rule = [":--", *["--:"] * (len(header) - 1)]
        return "\n".join([*title, *(f"| {' | '.join(row)} |" for row in [header, rule, *rows])])

    def _latex_head(self) -> list[str]:
        titles = " & ".join(
            rf"\multicolumn{{{stop - start}}}{{r}}{{{latex(shortened(title, _WIDEST_SPAN))}}}"
            for title, start, stop in self._spans
        )
        lines = [titles + r" \\"] if titles else []
        return [*lines, latex_row(self._head[-1]), r"\hline"] if self._head else []

    def _tabulars(self) -> list[str]:
        """The lines of one tabular for each page, as a tabular cannot break across pages."""
        numbers = self._widths()[1:]
        columns = "l" + "r" * len(numbers)
        room = max(LEAST_LABEL, 66 - sum(numbers) - 2 * len(numbers))
        if self._is_prose:
            columns, room = r"lp{0.72\linewidth}", WIDTH
        rows = []
        for label, *cells in self._rows:
            first, *rest = wrap(label, room)
            rows += [latex_row([first, *cells]), *(latex_row([more]) for more in rest)]
        lines = []
        for start in range(0, len(rows), _LATEX_PAGE):
            lines += [rf"\begin{{tabular}}{{{columns}}}", r"\hline", *self._latex_head()]
            lines += [*rows[start : start + _LATEX_PAGE], r"\hline", r"\end{tabular}\par\medskip"]
        return lines

    def as_latex_tabular(self, center: bool = True, **_: Any) -> str:
        lines = [rf"\textbf{{{latex(self._title)}}}\par\nopagebreak\medskip"] if self._title else []
        lines += [line for part in self._parts() for line in part._tabulars()]
        return "\n".join([r"\begin{center}\small", *lines, r"\end{center}"] if center else lines)

    def as_csv(self, **_: Any) -> str:
        above = filter(any, [[self._title], _joined(self._head)])
        return csv_text([*above, *self._rows])


class Report(Summary):
    """Tables and notes. As in statsmodels, its title is that of the first table."""

    def __init__(self, title: str, tables: Sequence[Table], notes: Sequence[str]) -> None:
        super().__init__()
        self.tables = list(tables)
        self.title = title
        cells = (cell.data for table in tables for row in table for cell in row)
        if any(isinstance(cell, Unbounded) for cell in cells):
            notes = [*notes, Unbounded.NOTE]
        self._number(notes)

    @property
    def title(self) -> str:
        return self.tables[0].title

    @title.setter
    def title(self, title: str) -> None:
        self.tables[0].title = title

    def repeat(self, warnings: Iterable[str]) -> None:
        """Put these warnings before the notes, unless a note has them already."""
        notes = [note.partition(" ")[2] for note in self._notes()]
        new = [text for text in map(one_line, warnings) if text not in notes]
        self._number([*dict.fromkeys(new), *notes])

    def _number(self, notes: Sequence[str]) -> None:
        self.extra_txt = "\n".join(f"[{k}] {one_line(note)}" for k, note in enumerate(notes, 1))

    def _tables(self) -> list[Table]:
        return [Table.of(table) for table in self.tables if len(table)]

    def _notes(self) -> list[str]:
        return (self.extra_txt or "").splitlines()

    def as_text(self) -> str:
        lines = [*(table.as_text() for table in self._tables()), "=" * WIDTH]
        for note in self._notes():
            mark = "".join(re.findall(r"^\[\d+\] ", note))
            first, *rest = wrap(note.removeprefix(mark), WIDTH - len(mark))
            lines += [mark + first, *(" " * len(mark) + line for line in rest)]
        return "\n".join(lines)

    def as_html(self) -> str:
        parts = [table.as_html() for table in self._tables()]
        style = "margin:0.2em 0;max-width:48rem"
        parts += [f'<p style="{style}">{html.escape(note)}</p>' for note in self._notes()]
        # The classes stop a notebook from reading a label's $ signs as mathematics.
        opening = '<div class="tex2jax_ignore mathjax_ignore" style="overflow-x:auto">'
        return "\n".join([opening, *parts, "</div>"])

    def as_markdown(self) -> str:
        """The report as GitHub-flavoured Markdown.

        Returns
        -------
        str
            A bold title, lists and pipe tables, and a paragraph for each note.
        """
        tables = [table.as_markdown() for table in self._tables()]
        return "\n\n".join([*tables, *map(markdown, self._notes())]) + "\n"

    def as_latex(self) -> str:
        parts = [table.as_latex_tabular() for table in self._tables()]
        parts += [rf"{{\small\noindent {latex(note)}\par}}" for note in self._notes()]
        return "\n".join(parts) + "\n"

    def as_csv(self) -> str:
        tables = [table.as_csv() for table in self._tables()]
        return "\n".join([*tables, csv_text([[note] for note in self._notes()])])

    def __repr__(self) -> str:
        return self.as_text()
