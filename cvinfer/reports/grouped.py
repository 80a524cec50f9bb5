"""A table whose columns come in titled groups."""

from __future__ import annotations

import html
from collections.abc import Sequence
from typing import Any, NamedTuple

from .report import LEAST_LABEL, WIDTH, Table
from .text import latex, latex_row, one_line, shown_width


class Group(NamedTuple):
    """Columns that share a title, which may be empty. Each starts with its own heading."""

    title: str
    columns: list[list[str]]

    @property
    def width(self) -> int:
        """That of the columns, and the gap before each."""
        return sum(max(map(shown_width, column)) + 2 for column in self.columns)

    def padded(self) -> Group:
        """With its first heading widened, if the title would not otherwise fit above."""
        (heading, *cells), *others = self.columns
        lacking = max(shown_width(self.title) + 2 - self.width, 0)
        first = heading.rjust(max(map(shown_width, self.columns[0])) + lacking)
        return self._replace(columns=[[first, *cells], *others])

    def named_in_full(self) -> list[list[str]]:
        return [[f"{self.title} {heading}".strip(), *cells] for heading, *cells in self.columns]


class _Page(Table):
    """Groups that fit the page side by side, under a line of their titles."""

    def __init__(self, labels: Sequence[str], groups: Sequence[Group]) -> None:
        self._groups = groups
        columns = (column for group in groups for column in group.columns)
        header, *rows = zip(labels, *columns, strict=True)
        super().__init__(rows, header)

    def _parts(self) -> list[Table]:
        return [self]

    def _lines(self) -> list[str]:
        lines = super()._lines()
        titles = ""
        rest = lines[0]
        for group in reversed(self._groups):  # each title ends where its last heading does
            indent = shown_width(rest) - shown_width(group.title)
            titles = " " * indent + group.title + titles[shown_width(rest) :]
            for heading, *_ in reversed(group.columns):
                rest = rest.removesuffix(heading.strip()).rstrip()
        return [titles.rstrip(), *lines]

    def as_latex_tabular(self, center: bool = True, **_: Any) -> str:
        spans = (
            rf"\multicolumn{{{len(group.columns)}}}{{r}}{{{latex(group.title)}}}"
            for group in self._groups
        )
        titles = " & ".join(["", *spans]) + r" \\"
        header = latex_row(self._header)
        return super().as_latex_tabular(center).replace(header, f"{titles}\n{header}")


class GroupedTable(Table):
    """Markdown and CSV name each column in full. The other exports set the titles above.

    `labels` starts with its heading, as each column does.
    """

    def __init__(self, labels: Sequence[str], groups: Sequence[Group]) -> None:
        self._labels = labels
        self._groups = [group._replace(title=one_line(group.title)) for group in groups]
        columns = (column for group in groups for column in group.named_in_full())
        header, *rows = zip(labels, *columns, strict=True)
        super().__init__(rows, header)

    def __reduce__(self) -> tuple[Any, ...]:
        return GroupedTable, (self._labels, self._groups)

    def _html_head(self) -> str:
        titles = "".join(
            f'<th colspan="{len(group.columns)}" style="text-align:right">'
            f"{html.escape(group.title)}</th>"
            for group in self._groups
        )
        headings = [column[0] for group in self._groups for column in group.columns]
        return f"<tr><th></th>{titles}</tr>" + self._html_row([self._header[0], *headings], "th")

    def _pages(self) -> list[_Page]:
        room = WIDTH - min(max(map(shown_width, self._labels)), LEAST_LABEL)
        pages: list[list[Group]] = [[]]
        for group in self._groups:
            group = group._replace(title=_shortened(group.title, room - 2)).padded()
            if pages[-1] and sum(each.width for each in (*pages[-1], group)) > room:
                pages.append([])
            pages[-1].append(group)
        return [_Page(self._labels, groups) for groups in pages]

    def as_text(self, **_: Any) -> str:
        return "\n".join(page.as_text() for page in self._pages())

    def as_latex_tabular(self, center: bool = True, **_: Any) -> str:
        return "\n".join(page.as_latex_tabular(center) for page in self._pages())


def _shortened(title: str, most: int) -> str:
    return title if shown_width(title) <= most else f"{title[: most // 2 - 3]}..."
