"""The gallery in examples/: each formula agrees, and is refuted once it is made wrong."""

import re
import runpy
from dataclasses import replace
from pathlib import Path

import pytest

import arvem_cvx as av

GALLERY = Path(__file__).parents[1] / "examples"
FILES = sorted(GALLERY.glob("*.py"))


@pytest.fixture(params=FILES, ids=lambda path: path.stem)
def example(request):
    names = runpy.run_path(str(request.param))
    return names["build"], names["formula"], names["sample"]


def test_the_formula_agrees(example):
    result = av.check_solution(*example, trials=4)
    assert result.verdict == "agrees", result


def test_a_perturbed_formula_is_refuted(example):
    build, formula, sample = example

    def perturbed(**data):
        answer = formula(**data)
        claim = answer if isinstance(answer, av.Claim) else av.Claim(answer)
        return replace(claim, point={name: 0.95 * value for name, value in claim.point.items()})

    result = av.check_solution(build, perturbed, sample, trials=1)
    assert result.verdict == "refuted", result
    assert result.counterexample.kind not in ("raised", "nan"), result


def test_the_readme_lists_every_file():
    readme = (GALLERY / "README.md").read_text(encoding="utf-8")
    listed = re.findall(r"^\| \[(\w+\.py)\]\(\1\)", readme, flags=re.MULTILINE)
    assert FILES
    assert sorted(listed) == [path.name for path in FILES]
