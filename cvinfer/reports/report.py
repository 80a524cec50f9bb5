"""A statsmodels `Summary` that fits 80 columns and keeps labels as text in every export.

statsmodels' own tables do not wrap, do not escape HTML, escape LaTeX only in part and do not
quote CSV, so each export is replaced.
"""

import html
from collections.abc import Sequence
from itertools import zip_longest
from typing import Any

from statsmodels.iolib.summary import Summary
from statsmodels.iolib.table import SimpleTable

from .text import csv_text, latex, latex_row, markdown, one_line, shown_width, wrap

WIDTH = 78
LEAST_LABEL = 14
_LATEX_PAGE = 45
#: Jupyter's own fixed layout gives every column the same width, whatever it holds.
_TABLE_STYLE = (
    "table-layout:auto;width:48rem;max-width:100%;border-top:1px solid;"
    "border-spacing:1em 0.15em;margin-bottom:0.8em"
)


class Table(SimpleTable):
    """Rows of text. With a header they hold a label and numbers; without, a key and prose."""

    def __init__(self, rows: Sequence[Sequence[str]], header: Sequence[str] = ()) -> None:
        self._header = [one_line(cell) for cell in header]
        self._rows = [[one_line(cell) for cell in row] for row in rows]
        super().__init__(self._rows, headers=self._header or None)

    def __reduce__(self) -> tuple[Any, ...]:
        return Table, (self._rows, self._header)

    def _all_rows(self) -> list[list[str]]:
        return [self._header, *self._rows] if self._header else self._rows

    def _widths(self) -> list[int]:
        return [max(map(shown_width, column)) for column in zip(*self._all_rows(), strict=True)]

    @property
    def fits(self) -> bool:
        """Whether its columns fit the page side by side, if long labels are wrapped."""
        label, *numbers = self._widths()
        return min(label, LEAST_LABEL) + sum(numbers) + 2 * len(numbers) <= WIDTH

    def _parts(self) -> list["Table"]:
        """This table or, if its numbers are too wide for the page, its columns in two."""
        count = len(self._header) - 1
        if count < 2 or self.fits:
            return [self]
        middle = 1 + count // 2
        parts = []
        for half in (slice(1, middle), slice(middle, None)):
            header, *rows = ([row[0], *row[half]] for row in self._all_rows())
            parts += Table(rows, header)._parts()
        return parts

    def _lines(self) -> list[str]:
        label, *numbers = self._widths()
        if not self._header:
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
        lines = []
        for row in self._all_rows():
            first, *rest = wrap(row[0], label) if shown_width(row[0]) > label else [row[0]]
            cells = zip(row[1:], widths, strict=True)
            right = "".join(" " * (width - shown_width(cell)) + cell for cell, width in cells)
            lines += [(first + " " * (label - shown_width(first)) + right).rstrip(), *rest]
            if row is self._header:
                lines.append("-" * WIDTH)
        return lines

    def as_text(self, **_: Any) -> str:
        return "\n".join(line for part in self._parts() for line in ["=" * WIDTH, *part._lines()])

    def _html_row(self, cells: Sequence[str], tag: str) -> str:
        style = "text-align:right;white-space:nowrap" if self._header else "text-align:left"
        first, *rest = map(html.escape, cells)
        others = "".join(f'<{tag} style="{style}">{cell}</{tag}>' for cell in rest)
        return f'<tr><th style="text-align:left">{first}</th>{others}</tr>'

    def _html_head(self) -> str:
        return self._html_row(self._header, "th")

    def as_html(self, **_: Any) -> str:
        head = f"<thead>{self._html_head()}</thead>\n" if self._header else ""
        body = "\n".join(self._html_row(cells, "td") for cells in self._rows)
        opening = f'<table class="simpletable" style="{_TABLE_STYLE}">'
        return f"{opening}\n{head}<tbody>\n{body}\n</tbody></table>"

    def as_markdown(self) -> str:
        """A pipe table or, for keys and prose, a list."""
        rows = [[markdown(cell.strip()) for cell in row] for row in self._all_rows()]
        if not self._header:
            return "\n".join(f"- **{key}** {text}" for key, text in rows)
        rows.insert(1, [":--", *["--:"] * (len(self._header) - 1)])
        return "\n".join(f"| {' | '.join(row)} |" for row in rows)

    def as_latex_tabular(self, center: bool = True, **_: Any) -> str:
        blocks = []
        for part in self._parts():
            numbers = part._widths()[1:]
            columns = "l" + "r" * len(numbers) if self._header else r"lp{0.72\linewidth}"
            room = max(LEAST_LABEL, 66 - sum(numbers) - 2 * len(numbers)) if self._header else WIDTH
            head = [latex_row(part._header), r"\hline"] if self._header else []
            lines = []
            for label, *cells in part._rows:
                first, *rest = wrap(label, room)
                lines += [latex_row([first, *cells]), *(latex_row([more]) for more in rest)]
            for start in range(0, len(lines), _LATEX_PAGE):  # a tabular cannot break across pages
                blocks += [rf"\begin{{tabular}}{{{columns}}}", r"\hline", *head]
                blocks += [
                    *lines[start : start + _LATEX_PAGE],
                    r"\hline",
                    r"\end{tabular}\par\medskip",
                ]
        return "\n".join([r"\begin{center}\small", *blocks, r"\end{center}"] if center else blocks)

    def as_csv(self, **_: Any) -> str:
        return csv_text(self._all_rows())


class CaptionedTable(Table):
    """A table under a sentence that says what it holds."""

    def __init__(self, caption: str, rows: Sequence[Sequence[str]], header: Sequence[str]) -> None:
        super().__init__(rows, header)
        self._caption = one_line(caption)

    def __reduce__(self) -> tuple[Any, ...]:
        return CaptionedTable, (self._caption, self._rows, self._header)

    def as_text(self, **_: Any) -> str:
        rule, *lines = super().as_text().splitlines()
        return "\n".join([rule, *wrap(self._caption, WIDTH), *lines])

    def _html_head(self) -> str:
        opening = f'<th colspan="{len(self._header)}" style="text-align:left;font-weight:normal">'
        return f"<tr>{opening}{html.escape(self._caption)}</th></tr>{super()._html_head()}"

    def as_markdown(self) -> str:
        return f"{markdown(self._caption)}\n\n{super().as_markdown()}"

    def as_latex_tabular(self, center: bool = True, **_: Any) -> str:
        caption = rf"{{\small\noindent {latex(self._caption)}\par}}"
        return f"{caption}\n{super().as_latex_tabular(center)}"

    def as_csv(self, **_: Any) -> str:
        return csv_text([[self._caption]]) + super().as_csv()


class Report(Summary):
    """A title, tables and notes. Its LaTeX needs no package."""

    def __init__(self, title: str, tables: Sequence[Table], notes: Sequence[str]) -> None:
        super().__init__()
        self.title = title
        self.tables = list(tables)
        self.extra_txt = "\n".join(f"[{k}] {one_line(note)}" for k, note in enumerate(notes, 1))

    def _notes(self) -> list[str]:
        return (self.extra_txt or "").splitlines()

    def as_text(self) -> str:
        lines = [
            self.title.center(WIDTH).rstrip(),
            *(t.as_text() for t in self.tables),
            "=" * WIDTH,
        ]
        for note in self._notes():
            mark, _, text = note.partition(" ")
            first, *rest = wrap(text, WIDTH - len(mark) - 1)
            lines += [f"{mark} {first}", *(" " * (len(mark) + 1) + line for line in rest)]
        return "\n".join(lines)

    def as_html(self) -> str:
        parts = [f"<p><strong>{html.escape(self.title)}</strong></p>"]
        parts += [table.as_html() for table in self.tables]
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
        tables = [table.as_markdown() for table in self.tables]
        notes = map(markdown, self._notes())
        return "\n\n".join([f"**{markdown(self.title)}**", *tables, *notes]) + "\n"

    def as_latex(self) -> str:
        parts = [rf"\begin{{center}}\textbf{{{latex(self.title)}}}\end{{center}}"]
        parts += [table.as_latex_tabular() for table in self.tables]
        parts += [rf"{{\small\noindent {latex(note)}\par}}" for note in self._notes()]
        return "\n".join(parts) + "\n"

    def as_csv(self) -> str:
        tables = [table.as_csv() for table in self.tables]
        return "\n".join(
            [csv_text([[self.title]]), *tables, csv_text([[n] for n in self._notes()])]
        )

    def __repr__(self) -> str:
        return self.as_text()
