"""The page for teachers agrees with the chapters."""

import re

from tools.chapters.edit_plans import parameter_cells
from tools.chapters.labels import pages, targets
from tools.chapters.source import BOOK, read_source, source_path

PAGE = (BOOK / "teachers.md").read_text("utf-8")
ROWS = re.findall(r"^\| (\d+) \| \{ref\}`(.+)` \|(.*)\|$", PAGE, re.MULTILINE)
NEEDS = {int(row[0]): {int(n) for n in re.findall(r"\d+", row[2])} for row in ROWS}


def all_needs(number):
    return NEEDS[number].union(*map(all_needs, NEEDS[number]))


def test_every_chapter_is_listed_after_its_prerequisites():
    chapters = [(name, number) for name, number in pages().items() if number]
    assert [(name, int(number)) for number, name, _ in ROWS] == chapters
    for number, needs in NEEDS.items():
        assert needs <= set(range(1, number)) and (needs or number == 1)


def test_a_chapter_needs_each_earlier_one_whose_equations_it_cites():
    labels = targets()
    for number, name, _ in ROWS:
        for label in re.findall(r"\{eq\}`(.+?)`", source_path(name).read_text("utf-8")):
            cited = pages()[labels[label].file.partition(".")[0]]
            if cited and cited < int(number):
                assert cited in all_needs(int(number)), f"{name} cites {label}"


def test_each_plan_fills_a_lecture():
    sections = [re.findall(r"\*\*(\d+) min\.", part) for part in PAGE.split("\n#")]
    plans = [[int(minutes) for minutes in plan] for plan in sections if plan]
    assert [sum(plan) for plan in plans] == [90] * 4
    assert [sum(plan[:-1]) for plan in plans[1:]] == [75] * 3


def test_each_live_change_changes_a_parameter():
    changes = re.findall(r"Live, in \{ref\}`(.+?)`, set `(\w+) = (.+?)`", PAGE)
    assert len(changes) == 4
    for name, parameter, value in changes:
        (cell,) = parameter_cells(read_source(name))
        default = re.search(rf"^{parameter} = (.+?)(  #|$)", cell.source, re.MULTILINE)
        assert default and default[1] != value
