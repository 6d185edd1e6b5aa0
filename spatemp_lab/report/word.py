"""Tables and documents for Word. Tables are ruled as journals rule theirs."""

from __future__ import annotations

from collections.abc import Sequence
from io import BytesIO
from typing import Any

import numpy as np
from docx import Document
from docx.enum.text import WD_ALIGN_PARAGRAPH as ALIGN
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Cm, Inches, Pt, RGBColor

from spatemp_lab.report.blocks import Block, Code, Heading, Image, Table, Text
from spatemp_lab.report.sheet import Cell, Sheet, one_line, spans

_WIDEST_LABELS, _WIDEST_COLUMN, _LETTER, _MARGIN = 6.5, 3.6, 0.18, 2.0  # in centimetres
_UPRIGHT, _WIDE = (21.0, 29.7), (29.7, 21.0)
_ROWS_ON_ONE_PAGE = 26


def document(sheet: Sheet) -> bytes:
    """A journal's table with its notes. More than five fits stand on a wide page."""
    size = _UPRIGHT if len(sheet.head) <= 6 else _WIDE
    book = _new_document(size)
    _add_table(book, sheet, size[0] - 2 * _MARGIN, is_journal=True)
    return _saved(book)


def report(title: str, subtitle: str, blocks: Sequence[Block]) -> bytes:
    """A document in Word's own styles, so that a house template applies to it."""
    book, room = _new_document(_UPRIGHT), _UPRIGHT[0] - 2 * _MARGIN
    book.core_properties.title = one_line(title)[:255]
    book.add_heading(one_line(title), 0)
    book.add_paragraph(one_line(subtitle))
    for block in blocks:
        match block:
            case Heading(text, level, on_new_page):
                heading = book.add_heading(one_line(text), level)
                heading.paragraph_format.page_break_before = on_new_page
            case Text(lines, kind):
                for line in lines:
                    paragraph = book.add_paragraph(style="List Bullet" if kind == "list" else None)
                    paragraph.add_run("Warning: " if kind == "warning" else "").bold = True
                    paragraph.add_run(one_line(line))
            case Table():
                _add_title(book, block)
                _add_table(book, block.sheet, room, block.is_journal)
            case Image():
                _add_title(book, block)
                holder = book.add_paragraph()
                width = min(Inches(0.9 * block.width), Cm(room))
                holder.add_run().add_picture(BytesIO(block.content), width)
                holder.alignment = ALIGN.CENTER
                holder.paragraph_format.keep_with_next = bool(block.caption)
                _add_notes(book, [one_line(block.caption)] if block.caption else [])
            case Code(text):
                run = book.add_paragraph().add_run("\n".join(map(one_line, text.splitlines())))
                run.font.name, run.font.size = "Courier New", Pt(8)
    footer = book.sections[0].footer.paragraphs[0]
    footer.alignment = ALIGN.CENTER
    footer._p.append(OxmlElement("w:fldSimple", {qn("w:instr"): "PAGE"}))
    return _saved(book)


def _new_document(size: tuple[float, float]) -> Any:
    book = Document()
    book.core_properties.author = book.core_properties.comments = ""
    normal, page = book.styles["Normal"], book.sections[0]
    normal.font.name, normal.font.size = "Times New Roman", Pt(10)
    normal.paragraph_format.space_after, normal.paragraph_format.line_spacing = Pt(2), 1
    for name, points in (("Title", 18), ("Heading 1", 13), ("Heading 2", 11), ("Caption", 10)):
        font = book.styles[name].font
        font.size, font.color.rgb = Pt(points), RGBColor(0, 0, 0)
    page.page_width, page.page_height = map(Cm, size)
    page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = Cm(_MARGIN)
    return book


def _saved(book: Any) -> bytes:
    book.save(content := BytesIO())
    return content.getvalue()


def _add_title(book: Any, block: Table | Image) -> None:
    look = book.add_paragraph(f"{block.number} {one_line(block.title)}", "Caption").paragraph_format
    look.keep_with_next, look.space_before, look.space_after = True, Pt(12), Pt(4)


def _add_notes(book: Any, sentences: Sequence[str]) -> None:
    for words in sentences:
        book.add_paragraph().add_run(words).font.size = Pt(8)


def _widths(sheet: Sheet, room: float, is_journal: bool) -> list[float]:
    """Each column's width in centimetres. Numbers never wrap, and text takes what is left."""
    if is_journal:
        fits = len(sheet.head) - 1
        share = min(max((room - _WIDEST_LABELS) / fits, 2.0), _WIDEST_COLUMN, 0.8 * room / fits)
        return [min(_WIDEST_LABELS, room - fits * share), *[share] * fits]
    numeric, widths = np.array(sheet.holds_numbers), []
    for (head, *cells), is_number in zip(zip(*sheet.rows, strict=True), numeric, strict=True):
        words = str(head).split() if is_number else [str(head)]
        longest = max(map(len, [*words, *map(str, cells)]), default=1)
        widths.append(0.6 + _LETTER * min(longest, 45))
    found = np.array(widths)
    if found.sum() > room:
        left = max(room - found[numeric].sum(), room / 4)
        found[~numeric] *= left / found[~numeric].sum()
    return (found * min(1, room / found.sum())).tolist()


def _add_table(book: Any, sheet: Sheet, room: float, is_journal: bool) -> None:
    widths = _widths(sheet, room, is_journal)
    numbers = ALIGN.CENTER if is_journal else ALIGN.RIGHT
    aligns = [numbers if is_journal or holds else ALIGN.LEFT for holds in sheet.holds_numbers]
    aligns[0] = ALIGN.LEFT
    table = book.add_table(0, len(widths))
    table.autofit = False
    for column, width in zip(table.columns, widths, strict=True):
        column.width = Cm(width)
    blocks, is_short = [[sheet.head], *sheet.blocks], len(sheet.rows) <= _ROWS_ON_ONE_PAGE
    for block in blocks:
        for i, cells in enumerate(block):
            row = table.add_row()
            _flag(row, "w:cantSplit")
            if cells is sheet.head:
                _flag(row, "w:tblHeader")
            slots, j = row.cells, 0
            rest = spans(cells[1:]) if is_journal else [(cell, 1) for cell in cells[1:]]
            for cell, span in [(cells[0], 1), *rest]:
                slot = slots[j].merge(slots[j + span - 1]) if span > 1 else slots[j]
                _fill(slot.paragraphs[0], cell, aligns[j], is_short or cells[0].heading)
                j += span
                if i == 0:
                    _rule(slot, "top", thick=cells is sheet.head)
                if block is blocks[-1] and i == len(block) - 1:
                    _rule(slot, "bottom", thick=True)
    _add_notes(book, sheet.paragraphs or [""])


def _fill(paragraph: Any, cell: Cell, align: Any, keep_with_next: bool) -> None:
    paragraph.alignment, paragraph.paragraph_format.keep_with_next = align, keep_with_next
    paragraph.add_run(cell.typeset).italic = cell.heading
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
