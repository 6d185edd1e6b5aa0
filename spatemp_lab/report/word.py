"""A laid-out table as a Word document, ruled as journals rule theirs."""

from __future__ import annotations

from io import BytesIO
from typing import Any

from docx import Document
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Cm, Pt

from spatemp_lab.report.sheet import Cell, Sheet, spans

_WIDEST_LABELS, _WIDEST_COLUMN = Cm(5.5), Cm(3.6)


def document(sheet: Sheet) -> bytes:
    """The table with its notes. Up to five fits stand on an upright page, more on a wide one."""
    book = Document()
    normal, page = book.styles["Normal"], book.sections[0]
    normal.font.name, normal.font.size = "Times New Roman", Pt(10)
    normal.paragraph_format.space_after, normal.paragraph_format.line_spacing = Pt(2), 1
    fits = len(sheet.head) - 1
    page.page_width, page.page_height = (Cm(21), Cm(29.7)) if fits <= 5 else (Cm(29.7), Cm(21))
    page.left_margin = page.right_margin = Cm(2)
    share = min((Cm(17 if fits <= 5 else 25.7) - _WIDEST_LABELS) // fits, _WIDEST_COLUMN)
    widths = [_WIDEST_LABELS, *[share] * fits]

    table = book.add_table(0, len(widths))
    table.autofit = False
    for column, width in zip(table.columns, widths, strict=True):
        column.width = width
    blocks = [[sheet.head], *sheet.blocks]
    for block in blocks:
        for i, cells in enumerate(block):
            row = table.add_row()
            _flag(row, "w:cantSplit")
            if cells is sheet.head:
                _flag(row, "w:tblHeader")
            slots, j = row.cells, 0
            for cell, span in [(cells[0], 1), *spans(cells[1:])]:
                slot = slots[j].merge(slots[j + span - 1]) if span > 1 else slots[j]
                _fill(slot.paragraphs[0], cell, is_label=j == 0)
                j += span
                if i == 0:
                    _rule(slot, "top", thick=cells is sheet.head)
                if cells is blocks[-1][-1]:
                    _rule(slot, "bottom", thick=True)
    for words in sheet.sentences:
        book.add_paragraph().add_run(words).font.size = Pt(8)
    book.save(content := BytesIO())
    return content.getvalue()


def _fill(paragraph: Any, cell: Cell, is_label: bool) -> None:
    paragraph.alignment = WD_ALIGN_PARAGRAPH.LEFT if is_label else WD_ALIGN_PARAGRAPH.CENTER
    shown = str(cell).removesuffix(cell.stars)
    if cell.value is not None and shown.startswith("-"):
        shown = f"−{shown[1:]}"
    paragraph.add_run(shown).italic = cell.heading
    paragraph.add_run(cell.stars)
    if cell.below:
        paragraph.add_run(f"\n{cell.below}")


def _flag(row: Any, name: str) -> None:
    row._tr.get_or_add_trPr().append(OxmlElement(name))  # python-docx has no call for these


def _rule(slot: Any, side: str, thick: bool) -> None:
    properties = slot._tc.get_or_add_tcPr()
    if (borders := properties.find(qn("w:tcBorders"))) is None:
        properties.append(borders := OxmlElement("w:tcBorders"))
    look = {qn("w:val"): "single", qn("w:sz"): "10" if thick else "4", qn("w:color"): "000000"}
    borders.append(OxmlElement(f"w:{side}", look))
