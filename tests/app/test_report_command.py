import os
import subprocess
import sys

import pytest
from pypdf import PdfReader


@pytest.fixture
def table(tmp_path):
    rows = [
        f"{x},{y},3,1e9,Hx,{-30 - abs(x - 4) * 3 - abs(y - 2) * 3}"
        for x in range(7)
        for y in range(5)
    ]
    (tmp_path / "board.csv").write_text(
        "\n".join(["x_mm,y_mm,z_mm,frequency_hz,component,level_dbm", *rows])
    )
    return tmp_path / "board.csv"


def test_a_pdf_has_real_text_without_a_display_or_a_system_font(table, tmp_path):
    (tmp_path / "fonts.conf").write_text("<fontconfig></fontconfig>")
    hidden = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    environment = {name: value for name, value in os.environ.items() if name not in hidden}
    environment["FONTCONFIG_FILE"] = str(tmp_path / "fonts.conf")
    program = "from emiscope.app.cli import main; main()"
    words = ["report", table, "-o", tmp_path / "a.pdf", "--title", "Shield trial"]
    subprocess.run([sys.executable, "-c", program, *words], env=environment, check=True)
    text = " ".join(" ".join(p.extract_text() for p in PdfReader(tmp_path / "a.pdf").pages).split())
    assert "Shield trial" in text
    assert "x = 4.0 mm, y = 2.0 mm" in text


def test_notes_are_taken_from_options_and_doubts_are_printed(cli, table, tmp_path):
    options = ("--device", "R&D unit", "--operator", "Zoë", "--notes", "Lid off")
    status, _, warnings = cli(
        "report", table, *options, "--far-field", "3m", "-o", tmp_path / "a.html"
    )
    assert status == 0
    assert "far-field estimate could not be done" in warnings
    page = (tmp_path / "a.html").read_text(encoding="utf-8")
    assert all(text in page for text in ("R&amp;D unit", "Zoë", "Lid off"))


def test_an_unknown_ending_is_refused(cli, table, tmp_path):
    status, _, error = cli("report", table, "-o", tmp_path / "a.docx")
    assert status == 1
    assert ".pdf or .html" in error
