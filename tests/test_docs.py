"""The manual's examples run, its links lead somewhere, and its lists are complete."""

import doctest
import pkgutil
import re
import shlex

import pytest
import typer
from support import ROOT

import arvem_cvx as av
from arvem_cvx.cli.app import application
from arvem_cvx.paper import models, routines
from arvem_cvx.paper.checks.errata import ERRATA
from arvem_cvx.paper.files.keys import NUMBERS, ROW
from arvem_cvx.paper.studies.bench.suite import Suite

PAGES = [ROOT / "README.md", ROOT / "notebooks" / "README.md", *sorted(ROOT.glob("docs/*.md"))]
COMMANDS = typer.main.get_command(application()).commands
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


def read(page):
    return (ROOT / "docs" / page).read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "page", [p for p in PAGES if re.search("```(sh|pycon)", read(p))], ids=lambda p: p.stem
)
@pytest.mark.screens
def test_examples(page, arvem, write):
    names = {}
    for kind, marks, body in re.findall(r"^```(\w+)(.*)\n((?s:.*?))^```", read(page), re.M):
        if title := re.search('title="(.*)"', marks):
            write(body, title[1])
        elif kind == "pycon":
            example = doctest.DocTestParser().get_doctest(body, names, page.name, None, 0)
            report = []
            done = doctest.DocTestRunner().run(example, out=report.append, clear_globs=False)
            assert not done.failed, "".join(report)
            names = example.globs
        for line in re.findall(r"^arvem .*", body, re.M) if kind == "sh" else ():
            _, name, *arguments = shlex.split(line, comments=True)
            if "slow" in marks:
                COMMANDS[name].make_context(name, arguments)
            else:
                stated, done = re.search(r"exits (\d)", line), arvem(name, *arguments)
                assert done.status == (int(stated[1]) if stated else 0), line + done.err


@each_page
def test_links(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", read(page)):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            titles = re.findall(r"^#+ (.*)", read(path).lower(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", title).replace(" ", "-") for title in titles]


@pytest.mark.parametrize("name", COMMANDS)
def test_each_help_has_an_example_that_parses(arvem, name):
    examples = re.findall(rf"^\s*arvem {name}\b(.*)", arvem(name, "--help").out, re.M)
    assert examples
    for example in examples:
        COMMANDS[name].make_context(name, shlex.split(example))


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("python.md", {*av.__all__, *models.__all__, *routines.__all__} - {"__version__"}),
        ("scenarios.md", {*NUMBERS, *ROW}),
        ("benchmark.md", Suite.__struct_fields__),
    ],
)
def test_nothing_is_left_out(page, names):
    assert [name for name in names if not re.search(rf"`{name}\b", read(page))] == []


def test_the_errata_page_is_what_the_command_computes():
    text = " ".join(read("errata.md").split())
    for erratum in ERRATA:
        for part in (erratum.title, erratum.printed, erratum.corrected, erratum.evidence()[1]):
            assert part in text


def test_the_table_of_equations_names_real_code():
    tests = "".join(path.read_text(encoding="utf-8") for path in ROOT.glob("tests/**/*.py"))
    for name in re.findall(r"`([\w.]+)`", read("paper-to-code.md").partition("|")[2]):
        if name.startswith("test_"):
            assert f"def {name}(" in tests
        else:
            assert pkgutil.resolve_name(f"arvem_cvx.{name}")
