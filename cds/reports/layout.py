"""The look of every PDF: fonts, headings, tables and page furniture. All text passes through here as plain text."""

import io
import threading
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from functools import cache, partial
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape

import matplotlib
from reportlab import rl_config
from reportlab.lib import colors
from reportlab.lib.enums import TA_RIGHT
from reportlab.lib.pagesizes import A4
from reportlab.lib.styles import ParagraphStyle
from reportlab.lib.units import mm
from reportlab.lib.utils import ImageReader
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.ttfonts import TTFont
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import (
    CondPageBreak,
    Flowable,
    HRFlowable,
    Image,
    KeepInFrame,
    Paragraph,
    SimpleDocTemplate,
    Spacer,
    Table,
)

from cds import __version__
from cds.presentation.fonts import EAST_ASIAN_FONT
from cds.reports.right_to_left import has_right_to_left, visual_lines
from cds.store.data.letterhead import Letterhead
from methods.calculation.worksheet import days

MARGIN = 17 * mm
WIDTH = A4[0] - 2 * MARGIN - 12  # less the frame's own padding
HEIGHT = A4[1] - 2 * MARGIN - 12
INK, FAINT, RULE = colors.HexColor("#1b2733"), colors.HexColor("#56626e"), colors.HexColor("#c9d1d9")
_BODY = ParagraphStyle("body", fontName="DejaVuSans", fontSize=8, leading=10.4, textColor=INK)
_BOLD = ParagraphStyle("bold", _BODY, fontName="DejaVuSans-Bold")
_LABEL = ParagraphStyle("label", _BODY, textColor=FAINT)
_TITLE = ParagraphStyle("title", _BOLD, fontSize=15, leading=19, spaceAfter=4)
_HEADING = ParagraphStyle("heading", _BOLD, fontSize=10.5, leading=13, spaceBefore=10, spaceAfter=3)
_PADDING: list[Any] = [
    ("VALIGN", (0, 0), (-1, -1), "TOP"),
    ("FONTNAME", (0, 0), (-1, -1), "DejaVuSans"),  # or a font that is not embedded is named
    *((side, (0, 0), (-1, -1), 1.5) for side in ("TOPPADDING", "BOTTOMPADDING")),
    *((side, (0, 0), (-1, -1), 3) for side in ("LEFTPADDING", "RIGHTPADDING")),
]
_SMALL = {style: ParagraphStyle(f"{style.name}-small", style, fontSize=7, leading=8.6) for style in (_BODY, _BOLD)}
_ASIDE = ParagraphStyle("aside", _SMALL[_BODY], textColor=FAINT, spaceBefore=1.5)
_CELL_PADDING, _INDENT = 6.2, 4  # a column of text is indented after one of numbers
_WIDEST_WHOLE_WORD = 0.16 * WIDTH
_SHORT_TEXT = 16  # characters
_LOGO_SIZE = (55 * mm, 20 * mm)
_LEAST_SCALE = 0.6  # 8 pt text is then 4.8 pt, the smallest that prints legibly
_ONE_AT_A_TIME = threading.Lock()  # ReportLab's fonts are shared and keep state
rl_config.useA85 = 0  # to encode pictures as text takes long in Python, and adds a quarter to their size


@cache
def _glyphs(font_name: str) -> frozenset[int]:
    """Registers the font. The part of it that a document uses is embedded."""
    folder = Path(matplotlib.get_data_path(), "fonts", "ttf")
    font = TTFont(font_name, str(EAST_ASIAN_FONT if font_name == "EastAsian" else folder / f"{font_name}.ttf"))
    pdfmetrics.registerFont(font)
    return frozenset(font.face.charToGlyph)


def _printed(character: str, font_name: str) -> tuple[str, str]:
    """What stands for it on paper, and in which font."""
    if character.isspace():
        return " ", font_name
    for font in (font_name, "DejaVuSans", "EastAsian") if character.isprintable() else ():
        if ord(character) in _glyphs(font):
            return character, font
    return f"[U+{ord(character):04X}]", font_name  # never an empty box, which could be any character


def _markup(character: str, font_name: str) -> str:
    if character == "\n":
        return "<br/>"
    text, font = _printed(character, font_name)
    return escape(text) if font == font_name else f'<font name="{font}">{text}</font>'


def _marked_up(text: str, font_name: str) -> str:
    _glyphs(font_name)
    if text.isascii() and text.isprintable():
        return escape(text)
    return "".join(_markup(character, font_name) for character in text)


class _MixedDirections(Paragraph):
    """The order of its characters depends on where its lines end, so it is made anew for each width."""

    typed = ""  # stays empty in the parts that ReportLab cuts from it at the end of a page

    def wrap(self, aW: float, aH: float) -> tuple[float, float]:
        style: Any = self.style
        if self.typed:
            lines = visual_lines(
                self.typed, aW, lambda each: _printed(each, style.fontName)[0], partial(_width, style=style)
            )
            super().__init__(_marked_up("\n".join(lines), style.fontName), style)
        return super().wrap(aW, aH)


def _width(text: str, style: ParagraphStyle) -> float:
    if text.isascii():
        return pdfmetrics.stringWidth(text, style.fontName, style.fontSize)
    return sum(pdfmetrics.stringWidth(*_printed(character, style.fontName), style.fontSize) for character in text)


def paragraph(text: str, style: ParagraphStyle = _BODY) -> Paragraph:
    if not has_right_to_left(text):
        return Paragraph(_marked_up(text, style.fontName), style)
    mixed = _MixedDirections(_marked_up(text, style.fontName), style)
    mixed.typed = text
    return mixed


def title(text: str) -> Paragraph:
    return paragraph(text, _TITLE)


def heading(text: str) -> Paragraph:
    return paragraph(text, _HEADING)


def aside(text: str) -> Paragraph:
    return paragraph(text, _ASIDE)


def letterhead(lab: Letterhead) -> list[Flowable]:
    if lab == Letterhead():
        return []
    logo = Image(io.BytesIO(lab.logo_png), *_LOGO_SIZE, kind="proportional", hAlign="RIGHT") if lab.logo_png else ""
    words = [paragraph(lab.name, _HEADING), paragraph(lab.address, _LABEL)]
    style: list[Any] = [*_PADDING, ("ALIGN", (1, 0), (1, 0), "RIGHT")]
    head = Table([[words, logo]], [WIDTH - _LOGO_SIZE[0] - 6, _LOGO_SIZE[0] + 6], style=style)
    return [head, HRFlowable(width="100%", thickness=0.7, color=INK, spaceBefore=3, spaceAfter=10)]


def on_one_page(story: list[Flowable]) -> list[Flowable]:
    """Made smaller to fit, if need be. What would become unreadable takes more pages instead."""
    canvas = Canvas(io.BytesIO())
    for part in story:
        part.hAlign = "LEFT"
    with _ONE_AT_A_TIME:
        heights = [part.wrapOn(canvas, WIDTH, 1e6)[1] + part.getSpaceBefore() + part.getSpaceAfter() for part in story]
    fits = _LEAST_SCALE * sum(heights) <= HEIGHT
    return [KeepInFrame(WIDTH, HEIGHT - 1, story, mode="shrink")] if fits else story


def strong(text: str) -> Paragraph:
    return paragraph(text, _BOLD)


def side_by_side(left: Flowable, right: Sequence[Flowable], left_share: float) -> Table:
    widths = [left_share * WIDTH, (1 - left_share) * WIDTH]
    return Table([[left, list(right)]], widths, style=_PADDING, splitInRow=1, spaceAfter=4)


def section(name: str, *content: Flowable, room_mm: float = 16) -> list[Flowable]:
    """It starts a new page unless there is room for the beginning of its content. With none, it is left out."""
    first = content[0].drawHeight if content and isinstance(content[0], Image) else room_mm * mm
    return [CondPageBreak(first + 12 * mm), heading(name), *content] if content else []


def gap() -> Spacer:
    return Spacer(0, 5)


def warning(lines: Sequence[str]) -> list[Flowable]:
    box: list[Any] = [
        ("BOX", (0, 0), (-1, -1), 1.2, colors.HexColor("#a4262c")),
        ("BACKGROUND", (0, 0), (-1, -1), "#fdf3f4"),
    ]
    cells = [[paragraph(line, _BOLD)] for line in lines]
    return [Table(cells, [WIDTH], style=[_PADDING[1], *box], splitInRow=1), gap()] if lines else []


def facts(pairs: Iterable[tuple[str, str]], label_share: float = 0.24) -> Table:
    """Labelled values; empty ones are left out."""
    cells = [[paragraph(label, _LABEL), paragraph(value)] for label, value in pairs if value]
    return Table(cells or [["", ""]], [label_share * WIDTH, (1 - label_share) * WIDTH], style=_PADDING, splitInRow=1)


def table(
    columns: dict[str, float],
    rows: Iterable[Sequence[str]],
    bold: Sequence[bool] = (),
    *,
    share: float = 1,
    small: bool = False,
    optional: bool = False,
) -> Table:
    """`columns` gives each header its part of the width; a header that starts with `>` is aligned right.

    With `optional`, a column that is empty in every row is left out.
    """
    body = list(rows)
    kept = [i for i in range(len(columns)) if not optional or not body or any(row[i] for row in body)]
    headers = [header for i, header in enumerate(columns) if i in kept]
    right = [header.startswith(">") for header in headers]
    texts = [[header.removeprefix(">") for header in headers], *([row[i] for i in kept] for row in body)]
    weights = [_BODY if small else _BOLD, *(_BOLD if bold and bold[index] else _BODY for index in range(len(body)))]
    styles = [_SMALL[style] if small else style for style in weights]
    cells = [
        [paragraph(text, _aligned_right(style) if r else style) for text, r in zip(line, right, strict=True)]
        for line, style in zip(texts, styles, strict=True)
    ]
    indented = [i for i in range(1, len(right)) if right[i - 1] and not right[i]]
    rules: list[Any] = [("LINEBELOW", (0, 0), (-1, 0), 0.7, INK), ("LINEBELOW", (0, 1), (-1, -1), 0.25, RULE)]
    rules += [("LEFTPADDING", (i, 0), (i, -1), 3 + _INDENT) for i in indented]
    for longest_whole in (_SHORT_TEXT, 0):  # "mass %" stays on one line too, where there is room
        least = [
            _widest_word(column, styles, longest_whole) + _INDENT * (i in indented)
            for i, column in enumerate(zip(*texts, strict=True))
        ]
        if sum(least) < share * WIDTH:
            break
    widths = _shared_out(share * WIDTH, [columns[header] for header in headers], least)
    # Only a row taller than a page may be cut in two.
    cut = int(any(len(cell.text) > 1000 for row in cells for cell in row))
    return Table(cells, widths, style=_PADDING + rules, repeatRows=1, splitInRow=cut)


@cache
def _aligned_right(style: ParagraphStyle) -> ParagraphStyle:
    return ParagraphStyle(f"{style.name}-right", style, alignment=TA_RIGHT)


def _widest_word(texts: Sequence[str], styles: Sequence[ParagraphStyle], longest_whole: int) -> float:
    """A column this wide breaks no number in two, nor a text of up to `longest_whole` characters."""
    words = {
        (word, style)
        for text, style in zip(texts, styles, strict=True)
        for word in ([text] if len(text) <= longest_whole else text.split())
    }
    widest = max((_width(word, style) for word, style in words), default=0)
    return min(widest, _WIDEST_WHOLE_WORD) + _CELL_PADDING


def _shared_out(total: float, parts: Sequence[float], least: Sequence[float]) -> list[float]:
    """In proportion to `parts`; a column that needs more gets it from those that have room to spare."""
    wanted = [max(total * part / sum(parts), need) for part, need in zip(parts, least, strict=True)]
    spare = sum(wanted) - sum(least)
    if sum(least) >= total:
        return [total * need / sum(least) for need in least]
    return [width - (sum(wanted) - total) * (width - need) / spare for width, need in zip(wanted, least, strict=True)]


def picture(png: bytes, share: float = 1) -> Image:
    width, height = ImageReader(io.BytesIO(png)).getSize()
    return Image(io.BytesIO(png), share * WIDTH, share * WIDTH * height / width, hAlign="LEFT")


def stamp(moment: datetime | None) -> str:
    if moment is None:
        return "not recorded"
    if moment.tzinfo is None:
        return f"{moment:%Y-%m-%d %H:%M:%S} (no zone)"
    return f"{moment.astimezone(UTC):%Y-%m-%d %H:%M:%S} UTC"


def period(moments: Sequence[datetime | None]) -> str:
    """From the first to the last."""
    known = sorted(filter(None, moments), key=days)
    return " to ".join(dict.fromkeys(map(stamp, [*known[:1], *known[-1:]]))) or stamp(None)


def render(story: Sequence[Flowable], subject: str, *, simulated: bool) -> bytes:
    """Every page says what it belongs to and how many there are, so that a loose or lost one shows."""
    _glyphs("DejaVuSans")
    subject += " (simulated)" * simulated
    footer = f"{subject} · printed {stamp(datetime.now(UTC))} · cds-gc {__version__}"

    def furnish(canvas: Canvas, _: object) -> None:
        canvas.setFont("DejaVuSans", 7)
        canvas.setFillColor(FAINT)
        canvas.drawString(MARGIN + 6, 10 * mm, footer)
        canvas.drawRightString(A4[0] - MARGIN - 18, 10 * mm, f"Page {canvas.getPageNumber()} of ")
        canvas.doForm("page_count")

    class Counted(Canvas):
        def save(self) -> None:
            self.beginForm("page_count")
            self.setFont("DejaVuSans", 7)
            self.setFillColor(FAINT)
            self.drawString(A4[0] - MARGIN - 18, 10 * mm, str(self.getPageNumber() - 1))
            self.endForm()
            super().save()

    buffer = io.BytesIO()
    options: dict[str, Any] = dict.fromkeys(("leftMargin", "rightMargin", "topMargin", "bottomMargin"), MARGIN)
    options["initialFontName"] = "DejaVuSans"
    document = SimpleDocTemplate(buffer, pagesize=A4, title=subject, author="", creator="cds-gc", **options)
    with _ONE_AT_A_TIME:
        document.build(list(story), onFirstPage=furnish, onLaterPages=furnish, canvasmaker=Counted)
    return buffer.getvalue()
