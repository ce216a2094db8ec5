import re
import tomllib
from pathlib import Path

import pytest

from emiscope.scanning import Setup, bench_setup, setup

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def example(page, language):
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    return re.search(f"```{language}\n(.*?)```", text, re.DOTALL)[1]


def test_the_scripting_example_runs(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec(example("scripting.md", "python"), {})
    assert [round(float(mm)) for mm in capsys.readouterr().out.split()[:2]] == [-39, 21]
    assert {path.suffix for path in tmp_path.iterdir()} == {".emiscan", ".nfs", ".html"}


def test_the_set_up_page_has_a_working_example_and_every_key():
    assert Setup.from_table(tomllib.loads(example("setup-files.md", "toml"))).area.grid.size == 5041
    text = (ROOT / "docs" / "setup-files.md").read_text(encoding="utf-8")
    tables = [bench_setup.BenchSetup, bench_setup.Limits, bench_setup.VirtualSetup]
    tables += [setup.SignalSetup, setup.AreaSetup, setup.MethodSetup]
    assert [key for table in tables for key in table.model_fields if f"{key}`" not in text] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []
