"""Writes workbooks into the current folder: some as people have them, and some that would fill the memory."""

import zipfile

from openpyxl import Workbook

ROWS: list[list[str | int]] = [["Affected accounts"], [], ["Id", "E-Mail", "Manager"], [1, "t@example.com", "other@example.com"], ["Total", "", 1]]
NAMESPACES = " ".join(f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"' for name in ("office", "table", "text"))


def ods_cell(value: str | int, repeats: int = 1) -> str:
    attributes = f'table:number-columns-repeated="{repeats}" office:value-type="string"'
    return f"<table:table-cell {attributes}><text:p>{value}</text:p></table:table-cell>"


def ods_row(cells: str, repeats: int = 1) -> str:
    return f'<table:table-row table:number-rows-repeated="{repeats}">{cells}</table:table-row>'


def write_ods(name: str, rows: str) -> None:
    table = f'<office:spreadsheet><table:table table:name="One">{rows}</table:table></office:spreadsheet>'
    with zipfile.ZipFile(name, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr("content.xml", f"<office:document-content {NAMESPACES}><office:body>{table}</office:body></office:document-content>")


book = Workbook()
sheet = book.create_sheet("Affected")
for row in ROWS:
    sheet.append(row)
book.save("list.xlsx")
safe = book.create_sheet("Safe")
safe.append(["other@example.com"])
book.save("two-sheets.xlsx")
book.remove(safe)
sheet["XFD1048576"] = "far off"
book.save("far-corner.xlsx")

computed = Workbook()
sheet = computed.create_sheet("Affected")
sheet["A1"], sheet["A2"], sheet["A3"] = "email", "t@example.com", '=LOWER("Other@example.com")'
computed.save("formula.xlsx")
sheet["A2"], sheet["A3"] = sheet["A3"].value, "t@example.com"
computed.save("formula-first.xlsx")
write_ods("formula.ods", ods_row(ods_cell("t@example.com")) + ods_row('<table:table-cell table:formula="of:=[.C9]"/>'))

# LibreOffice pads a sheet with empty cells to its very end.
padding = ods_row('<table:table-cell table:number-columns-repeated="16384"/>', 1048000)
write_ods("list.ods", "".join(ods_row("".join(map(ods_cell, row))) for row in ROWS) + padding)
write_ods("repeats.ods", ods_row(ods_cell("t@example.com", 90), 1000000))

write_ods("spaces.ods", ods_row(ods_cell('<text:s text:c="32000"/>'), 60000))


def write_echoes(name: str, rows: int, columns: int) -> None:
    """Every cell names the same long shared string."""
    cells = ("<row>" + '<c t="s"><v>0</v></c>' * columns + "</row>") * rows
    parts = {
        "xl/sharedStrings.xml": f"<sst><si><t>{'x' * 500000}</t></si></sst>",
        "xl/worksheets/sheet1.xml": f"<worksheet><sheetData>{cells}</sheetData></worksheet>",
    }
    with zipfile.ZipFile("list.xlsx") as plain, zipfile.ZipFile(name, "w", zipfile.ZIP_DEFLATED) as archive:
        for part in {*plain.namelist(), *parts}:
            archive.writestr(part, parts.get(part) or plain.read(part))


write_echoes("wide.xlsx", 1, 16000)
write_echoes("tall.xlsx", 16000, 1)

with zipfile.ZipFile("zeros.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as bomb, bomb.open("xl/workbook.xml", "w") as entry:
    for _ in range(513):
        entry.write(bytes(1 << 20))
