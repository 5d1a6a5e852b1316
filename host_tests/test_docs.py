import re
import runpy
import shutil
from pathlib import Path

import pytest

from host_tests.support.cli import sparecard
from sparecard.dam.survey.findings import SETTINGS
from sparecard.dam.survey.wire_list import own_posts
from sparecard.files import paths
from sparecard.hardware import carrier_pages
from sparecard.hardware.boards import carriers, load_board
from sparecard.hardware.netlist import linked_cards
from sparecard_core.dam import settings as dam
from sparecard_core.e2 import settings as e2
from sparecard_core.genisys import settings as genisys

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def text_of(page):
    return (ROOT / page).read_text(encoding="utf-8")


def example(page, kind, path):
    path.write_text(re.search(f"```{kind}\\b[^\n]*\n(.*?)```", text_of(page), re.DOTALL)[1])
    return path


@pytest.mark.parametrize("page", ["docs/start.md", "docs/scenarios.md"])
def test_the_example_scenario_passes(page, tmp_path):
    assert sparecard("sim", "cathcart", example(page, "text", tmp_path / "a.txt")).exit_code == 0


def test_the_example_in_python_passes(tmp_path):
    names = runpy.run_path(str(example("docs/python.md", "python", tmp_path / "a.py")))
    names["test_a_relay_holds_through_a_cut"]()


def test_the_example_site_is_healthy(tmp_path):
    assert sparecard("sim", example("docs/sites.md", "toml", tmp_path / "a.toml")).exit_code == 0


def test_the_example_book_serves_its_scenario(tmp_path):
    book = example("docs/book.md", "csv", tmp_path / "a.csv")
    steps = example("docs/book.md", "text", tmp_path / "a.txt")
    assert sparecard("sim", "cathcart", steps, "--book", book).exit_code == 0


def test_the_example_answers_name_their_card(tmp_path):
    answers = example("docs/diagnose.md", "text", tmp_path / "a.txt")
    assert "1. office.mux.2 " in sparecard("diagnose", "cathcart", "--answers", answers).stdout


def test_the_example_program_compiles_cleanly(tmp_path):
    result = sparecard("logic", "check", example("docs/logic.md", "gen", tmp_path / "a.gen"))
    assert result.output == "CROSSING: no errors, no warnings\n"


def test_the_example_e2_site_serves_its_scenario(tmp_path):
    files = (example("docs/e2.md", kind, tmp_path / f"a.{kind}") for kind in ("toml", "text"))
    assert sparecard("sim", *files).exit_code == 0


def test_the_example_genisys_site_runs(tmp_path):
    shutil.copytree(paths.SITES / "genisys", tmp_path, dirs_exist_ok=True)
    assert sparecard("sim", example("docs/genisys.md", "toml", tmp_path / "a.toml")).exit_code == 0


def test_the_example_cardfile_has_no_problem(tmp_path):
    result = sparecard("check", example("docs/renewing.md", "toml", tmp_path / "a.toml"))
    assert (result.exit_code, "station 3, at 1200 baud" in result.stdout) == (0, True)


@pytest.mark.parametrize("role", carriers())
def test_each_carriers_page_is_current(role):
    page = carrier_pages.page(load_board(role))
    assert text_of(f"docs/carriers/{role}.md") == page, "run `make docs`"


def test_header_pins_are_those_of_the_pico_datasheet():
    pins = {0: 1, 2: 4, 9: 12, 15: 20, 16: 21, 21: 27, 22: 29, 26: 31, 28: 34}
    assert {gpio: carrier_pages.header_pin(gpio) for gpio in pins} == pins


@pytest.mark.parametrize(
    ("system", "pages"), [(dam, "dam craigendoran"), (genisys, "genisys"), (e2, "e2")]
)
def test_every_setting_is_listed_with_its_default(system, pages):
    text = "".join(text_of(f"docs/{page}.md") for page in pages.split())
    text = "".join(re.findall(r"^\| setting .*?\n(?!\|)", text, re.MULTILINE | re.DOTALL))
    listed = dict(re.findall(r"^\| `(\w+)` \| (\d+|`auto`) \|", text, re.MULTILINE))
    defaults = {name: str(getattr(system.Settings, name)) for name in system.RANGES}
    assert listed == defaults | ({"crc_seed": "`auto`"} if "crc_seed" in defaults else {})


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r'(?:\]\(|src=")([^)"#]*)#?([^)"]*)', text_of(page)):
        if file.endswith((".png", ".svg", ".pdf", ".csv")):
            assert (page.parent / file).exists()
            continue
        target = text_of(page.parent / file if file else page)
        headings = re.findall(r"^#+ (.*)", target.lower(), re.MULTILINE)
        assert anchor in ["", *(re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings)]


@pytest.mark.parametrize("role", linked_cards())
def test_the_survey_sheet_has_a_place_for_each_post_that_needs_a_meter(role):
    section = text_of("docs/survey-sheet.md").partition(f"## {role}\n")[2].partition("##")[0]
    assert sorted(re.findall(r"`(\w+)` \| _", section)) == sorted(own_posts(role))


def test_each_assumption_says_whether_the_survey_settles_it():
    rows = re.findall(
        r"^\| `(\w+)` \| \d+ \|.*\| (yes|no)[^|]*\|[^|]*\|$", text_of("docs/dam.md"), re.MULTILINE
    )
    assert len(rows) == 15 and {name for name, said in rows if said == "yes"} == {*SETTINGS}
