"""The printed edition: its source, which needs no TeX, and the text of a built PDF."""

import base64
import os
import re
import sys

import pytest
from nbformat.v4 import new_code_cell, new_notebook
from pypdf import PdfReader

from tests import deadlines
from tests.book.browser import HTML
from tools.chapters.labels import pages, targets
from tools.chapters.source import PDF, ROOT, code_cells, read_source, source_path
from tools.chapters.stored import read_stored
from tools.pdf.code import printed_code
from tools.pdf.contents import APPENDICES, CHAPTERS
from tools.pdf.edition import printed_pages
from tools.pdf.tex import faults_in

pytestmark = pytest.mark.slow

NOTEBOOKS = [name for name in CHAPTERS + APPENDICES if source_path(name).exists()]
WEB_WORDING = re.compile(
    r"\b(?:sliders?|click|drag|hover|scroll|folded|unfold|dropdown|arrow keys"
    r"|(?:show|hide) the (?:code|imports)|this page)\b",
    re.IGNORECASE,
)
MARKUP = re.compile(r"\{[a-z:]+\}`|:::|\?\?|<(?:table|td|div|Figure)|\\[a-zA-Z]{3,}\{")


@pytest.fixture(scope="module")
def edition(tmp_path_factory):
    folder = tmp_path_factory.mktemp("edition")
    return printed_pages(folder), folder


def prose(page):
    return re.sub(r"^```(?:python|text)\n.*?^```", "", page, flags=re.M | re.S)


def test_no_wording_is_meant_for_a_screen(edition):
    found = {
        name: WEB_WORDING.findall(prose(text)) for name, text in edition[0].items()
    }
    assert {name: words for name, words in found.items() if words} == {}


def test_a_slider_is_printed_at_the_frame_where_it_starts(edition):
    sliders = 0
    for name in NOTEBOOKS:
        outputs = [o for cell in code_cells(read_stored(name)) for o in cell.outputs]
        pictures = [file.read_bytes() for file in edition[1].glob(f"{name}-cell-*.png")]
        for html in (output.get("data", {}).get("text/html", "") for output in outputs):
            for png in re.findall(r'<img src="data:image/png;base64,([^"]+)"', html):
                assert base64.b64decode(png) in pictures
                sliders += 1
    assert sliders == sum(page.count(r"\begin{still}") for page in edition[0].values())
    assert sliders >= 3


def test_the_printed_code_uses_no_name_that_is_not_printed(tmp_path):
    for name in NOTEBOOKS:
        cells = reversed(printed_code(read_source(name)).values())
        (tmp_path / f"{name}.py").write_text("\n".join(cells), "utf-8")
    undefined = ["check", "--isolated", "--no-cache", "--select", "F821", tmp_path]
    run = deadlines.run([sys.executable, "-m", "ruff", *undefined])
    assert run.returncode == 0, run.stdout


def test_a_folded_cell_is_printed_as_far_as_it_is_needed():
    folded = ["unused = 1", "a = []\nfor i in 1, 2:\n    a.append(i)\nplot(a)"]
    cells = [new_code_cell(code, metadata={"tags": ["hide-input"]}) for code in folded]
    printed = printed_code(new_notebook(cells=[*cells, new_code_cell("a = a + [3]")]))
    assert [*printed.values()] == ["a = a + [3]", folded[1].removesuffix("\nplot(a)")]


@pytest.mark.parametrize(
    ("line", "is_fault"),
    [
        ("Missing character: There is no ᵢ in font X!", True),
        ("LaTeX Warning: Reference `a' on page 3 undefined on input line 7.", True),
        (r"Overfull \hbox (40.2pt too wide) detected at line 3", True),
        (r"Overfull \hbox (0.7pt too wide) detected at line 3", False),
        ("! Undefined control sequence.", True),
    ],
)
def test_a_fault_in_the_log_of_tex_is_found(line, is_fault):
    assert faults_in(f"before\n{line}\nafter") == ([line] if is_fault else [])


def test_without_tex_it_says_what_to_install(tmp_path):
    bare = os.environ | {"PATH": str(tmp_path)}
    run = deadlines.run([sys.executable, "-m", "tools.pdf"], cwd=ROOT, env=bare)
    assert run.returncode == 1 and "texlive-xetex" in run.stderr
    assert "Traceback" not in run.stderr


@pytest.fixture(scope="module")
def sheets():
    """The text of each page of the PDF."""
    if not PDF.exists():
        outcome = pytest.fail if os.environ.get("REQUIRE_PDF") else pytest.skip
        outcome("the PDF is not built: run make pdf")
    return [page.extract_text() for page in PdfReader(PDF).pages]


def squeezed(text):
    """Spaces and hyphens depend on where the lines break."""
    return re.sub(r"[\s-]", "", text)


def test_it_is_a_book_of_at_most_330_pages_with_no_raw_markup(sheets):
    assert 200 < len(sheets) <= 330
    assert squeezed(sheets[0]).startswith("Kernelregressionundercovariateshift")
    assert [found for sheet in sheets for found in MARKUP.findall(sheet)] == []


def test_it_numbers_everything_as_the_site_does(sheets):
    text, labels = squeezed("".join(sheets)), targets()
    for name in CHAPTERS:
        title = labels[name].text.replace("'", "’").partition("$")[0]
        assert squeezed(f"Chapter {pages()[name]} {title[:15]}") in text
    for target in labels.values():
        if target.file.removesuffix(".ipynb") in CHAPTERS and re.fullmatch(
            r"\([\d.]+\)|[\w.]+ [\d.]+", target.text
        ):
            assert squeezed(target.text) in text


def test_every_proof_is_open_and_every_solution_is_at_the_back(sheets):
    sources = "".join(source_path(name).read_text("utf-8") for name in NOTEBOOKS)
    text = "\n".join(sheets)
    front, back = re.split(r"Appendix [A-Z]\s+Solutions", text)
    proofs = re.findall(r"\{dropdown\} Proof|\{prf:proof\}", sources)
    assert front.count("□") == len(proofs) > 30
    exercises = sources.count("{solution-start}")
    assert squeezed(front).count("Solutiononp.") == exercises > 60
    assert len(re.findall(r"Exercise[\d.]+\(p\.\d+\)", squeezed(back))) >= exercises
    known = squeezed("Keep the centers, the two sums and the number of rows.")
    assert known in squeezed(back) and known not in squeezed(front)


def test_the_site_offers_the_pdf(sheets, built):
    if (page := HTML / "book/theorem.html").stat().st_mtime < PDF.stat().st_mtime:
        pytest.skip("the site is older than the PDF: run make book")
    assert f'href="../{PDF.name}"' in page.read_text("utf-8")
    assert (HTML / PDF.name).read_bytes() == PDF.read_bytes()
