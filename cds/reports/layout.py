"""The look of every PDF: fonts, headings, tables and page furniture. All text passes through here as plain text."""

import io
import threading
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from functools import cache
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape

import matplotlib
from reportlab.lib import colors
from reportlab.lib.enums import TA_RIGHT
from reportlab.lib.pagesizes import A4
from reportlab.lib.styles import ParagraphStyle
from reportlab.lib.units import mm
from reportlab.lib.utils import ImageReader
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.cidfonts import UnicodeCIDFont
from reportlab.pdfbase.ttfonts import TTFont
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import CondPageBreak, Flowable, Image, Paragraph, SimpleDocTemplate, Spacer, Table

from cds import __version__

MARGIN = 17 * mm
WIDTH = A4[0] - 2 * MARGIN - 12  # less the frame's own padding
INK, FAINT, RULE = colors.HexColor("#1b2733"), colors.HexColor("#56626e"), colors.HexColor("#c9d1d9")
_BODY = ParagraphStyle("body", fontName="DejaVuSans", fontSize=8, leading=10.4, textColor=INK)
_BOLD = ParagraphStyle("bold", _BODY, fontName="DejaVuSans-Bold")
_LABEL = ParagraphStyle("label", _BODY, textColor=FAINT)
_TITLE = ParagraphStyle("title", _BOLD, fontSize=15, leading=19, spaceAfter=4)
_HEADING = ParagraphStyle("heading", _BOLD, fontSize=10.5, leading=13, spaceBefore=10, spaceAfter=3)
_RIGHT = {style: ParagraphStyle(f"{style.name}-right", style, alignment=TA_RIGHT) for style in (_BODY, _BOLD)}
_PADDING: list[Any] = [
    ("VALIGN", (0, 0), (-1, -1), "TOP"),
    *((side, (0, 0), (-1, -1), 1.5) for side in ("TOPPADDING", "BOTTOMPADDING")),
    *((side, (0, 0), (-1, -1), 3) for side in ("LEFTPADDING", "RIGHTPADDING")),
]
# The reader's own fonts, for what DejaVu lacks: name, and an encoding that tells which characters it has.
_EAST_ASIAN = (("STSong-Light", "gbk"), ("HeiseiKakuGo-W5", "shift_jis"), ("HYGothic-Medium", "euc_kr"))
_ONE_AT_A_TIME = threading.Lock()  # ReportLab's fonts are shared and keep state


@cache
def _glyphs() -> frozenset[int]:
    """Registers the fonts. DejaVu comes with matplotlib, and has Latin, Greek and Cyrillic."""
    folder = Path(matplotlib.get_data_path(), "fonts", "ttf")
    fonts = [TTFont(name, str(folder / f"{name}.ttf")) for name in ("DejaVuSans", "DejaVuSans-Bold")]
    for font in (*fonts, *(UnicodeCIDFont(name) for name, _ in _EAST_ASIAN)):
        pdfmetrics.registerFont(font)
    return frozenset(fonts[0].face.charToGlyph)


def _markup(character: str) -> str:
    if character == "\n":
        return "<br/>"
    if ord(character) in _glyphs() and character.isprintable():
        return escape(character)
    if character.isspace():
        return " "
    for font, encoding in _EAST_ASIAN:
        if character.isprintable() and character.encode(encoding, "ignore"):
            return f'<font name="{font}">{character}</font>'
    return f"[U+{ord(character):04X}]"  # never an empty box, which could be any character


def paragraph(text: str, style: ParagraphStyle = _BODY) -> Paragraph:
    _glyphs()
    return Paragraph("".join(map(_markup, text)), style)


def title(text: str) -> Paragraph:
    return paragraph(text, _TITLE)


def strong(text: str) -> Paragraph:
    return paragraph(text, _BOLD)


def side_by_side(left: Flowable, right: Sequence[Flowable], left_share: float) -> Table:
    widths = [left_share * WIDTH, (1 - left_share) * WIDTH]
    return Table([[left, list(right)]], widths, style=_PADDING, splitInRow=1, spaceAfter=4)


def section(heading: str, *content: Flowable, room_mm: float = 16) -> list[Flowable]:
    """It starts a new page unless there is room for the beginning of its content. With none, it is left out."""
    first = content[0].drawHeight if content and isinstance(content[0], Image) else room_mm * mm
    return [CondPageBreak(first + 12 * mm), paragraph(heading, _HEADING), *content] if content else []


def gap() -> Spacer:
    return Spacer(0, 5)


def warning(lines: Sequence[str]) -> list[Flowable]:
    box: list[Any] = [
        ("BOX", (0, 0), (-1, -1), 1.2, colors.HexColor("#a4262c")),
        ("BACKGROUND", (0, 0), (-1, -1), "#fdf3f4"),
    ]
    cells = [[paragraph(line, _BOLD)] for line in lines]
    return [Table(cells, [WIDTH], style=box, splitInRow=1), gap()] if lines else []


def facts(pairs: Iterable[tuple[str, str]], label_share: float = 0.24) -> Table:
    """Labelled values; empty ones are left out."""
    cells = [[paragraph(label, _LABEL), paragraph(value)] for label, value in pairs if value]
    return Table(cells or [["", ""]], [label_share * WIDTH, (1 - label_share) * WIDTH], style=_PADDING, splitInRow=1)


def table(
    columns: dict[str, float], rows: Iterable[Sequence[str]], bold: Sequence[bool] = (), share: float = 1
) -> Table:
    """`columns` gives each header its part of the width; a header that starts with `>` is aligned right."""
    right = [header.startswith(">") for header in columns]

    def line(texts: Iterable[str], style: ParagraphStyle) -> list[Paragraph]:
        return [paragraph(text, _RIGHT[style] if r else style) for text, r in zip(texts, right, strict=True)]

    cells = [line((header.removeprefix(">") for header in columns), _BOLD)]
    cells += [line(row, _BOLD if bold and bold[index] else _BODY) for index, row in enumerate(rows)]
    rules: list[Any] = [("LINEBELOW", (0, 0), (-1, 0), 0.7, INK), ("LINEBELOW", (0, 1), (-1, -1), 0.25, RULE)]
    rules += [("LEFTPADDING", (i + 1, 0), (i + 1, -1), 7) for i in range(len(right) - 1) if right[i] > right[i + 1]]
    widths = [share * WIDTH * part / sum(columns.values()) for part in columns.values()]
    # Only a row taller than a page may be cut in two.
    cut = int(any(len(cell.text) > 1000 for row in cells for cell in row))
    return Table(cells, widths, style=_PADDING + rules, repeatRows=1, splitInRow=cut)


def picture(png: bytes, share: float = 1) -> Image:
    width, height = ImageReader(io.BytesIO(png)).getSize()
    return Image(io.BytesIO(png), share * WIDTH, share * WIDTH * height / width, hAlign="LEFT")


def stamp(moment: datetime | None) -> str:
    if moment is None:
        return "not recorded"
    if moment.tzinfo is None:
        return f"{moment:%Y-%m-%d %H:%M:%S} (no zone)"
    return f"{moment.astimezone(UTC):%Y-%m-%d %H:%M:%S} UTC"


def render(story: Sequence[Flowable], subject: str) -> bytes:
    """Every page says what it belongs to and how many there are, so that a loose or lost one shows."""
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
    margins: dict[str, Any] = dict.fromkeys(("leftMargin", "rightMargin", "topMargin", "bottomMargin"), MARGIN)
    document = SimpleDocTemplate(buffer, pagesize=A4, title=subject, author="", creator="cds-gc", **margins)
    with _ONE_AT_A_TIME:
        document.build(list(story), onFirstPage=furnish, onLaterPages=furnish, canvasmaker=Counted)
    return buffer.getvalue()
