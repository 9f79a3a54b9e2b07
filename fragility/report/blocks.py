"""What a section is made of. Every string is plain text, which the template escapes; only `Figure.svg` is markup."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias


@dataclass(frozen=True)
class Text:
    """A paragraph, with an optional `lead` in bold and a closing `link` as (words, section id)."""

    text: str
    lead: str = ""
    tone: Literal["plain", "headline", "pass", "fail", "undecided", "caution", "aside", "equation"] = "plain"
    link: tuple[str, str] | None = None


@dataclass(frozen=True)
class Heading:
    """A heading within a section."""

    text: str


@dataclass(frozen=True)
class Bullets:
    """A list. With a `caution` for a title, it stands out as one."""

    items: Sequence[str]
    caution: str = ""


@dataclass(frozen=True)
class Fact:
    """One figure of the answer: what it is, its `value`, and the `detail` that qualifies it."""

    label: str
    value: str
    detail: str


@dataclass(frozen=True)
class Facts:
    """Figures side by side, in large type."""

    items: Sequence[Fact]


@dataclass(frozen=True)
class Table:
    """The first column heads the rows. `prose` lists other columns that hold words; `flagged`, rows in doubt.

    `notes` stand under the table. `bold` lists the rows that add others up, or that head them.
    """

    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    prose: Sequence[int] = ()
    flagged: Sequence[int] = ()
    notes: Sequence[str] = ()
    bold: Sequence[int] = ()


@dataclass(frozen=True)
class Figure:
    """A drawing, made by `plotting.finished`. `label` names it, and `caption` says what to read from it."""

    svg: str
    label: str
    caption: str


Content: TypeAlias = Text | Heading | Bullets | Facts | Table | Figure


def under_headings(parts: Sequence[tuple[str, Iterable[Content]]]) -> list[Content]:
    """The blocks of each (title, blocks) in turn. The titles become headings only if there are several."""
    joined: list[Content] = []
    for title, blocks in parts:
        if len(parts) > 1:
            joined.append(Heading(title))
        joined += blocks
    return joined


@dataclass(frozen=True)
class Section:
    """A part of the page. Links reach it by `id`."""

    id: str
    title: str
    blocks: Sequence[Content]
