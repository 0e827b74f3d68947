"""The committed notebooks and figures are complete and agree with each other."""

import json
import re
import shutil

import pandas as pd
import pytest
from contactrom.models._methods import METHODS
from contactrom.report._gallery import write_gallery
from contactrom.report._notebooks import checkout, defaults, find_notebooks, read_notebook

FIGURES = checkout() / "figures"
# notebook -> the paper's figures, its tables, and the fewest claims
PAPERS = {
    "01": (13, 2, 10),
    "02": (18, 3, 10),
    "03": (22, 6, 10),
    "04": (22, 2, 10),
    "05": (16, 2, 8),
}


@pytest.mark.parametrize("number", PAPERS)
def test_every_figure_and_table_of_the_paper_is_there(number):
    folder = FIGURES / find_notebooks([number])[0].stem
    figures, tables, claims = PAPERS[number]
    for pattern, count in (("fig*.png", figures), ("table*.csv", tables)):
        found = sorted(int(re.search(r"\d+", path.name)[0]) for path in folder.glob(pattern))
        assert found == list(range(1, count + 1))
    assert len(json.loads((folder / "claims.json").read_bytes())) >= claims


@pytest.mark.parametrize("path", find_notebooks([]), ids=lambda path: path.stem)
def test_nbval_compares_the_verdicts_that_the_gallery_shows(path):
    last = read_notebook(path).cells[-1]
    claims = json.loads((FIGURES / path.stem / "claims.json").read_bytes())
    assert defaults(path)
    assert last.source.startswith("# NBVAL_CHECK_OUTPUT")
    printed = "".join(output.text for output in last.outputs).split()
    assert printed == [claim[key] for claim in claims for key in ("verdict", "id")]


def test_the_gallery_is_up_to_date(tmp_path):
    copy = shutil.copytree(FIGURES, tmp_path / "figures", ignore=shutil.ignore_patterns("custom"))
    assert write_gallery(copy).read_bytes() == (FIGURES / "README.md").read_bytes()


def test_the_comparison_has_every_problem_and_method():
    table = pd.read_csv(FIGURES / "07_method_comparison/table01_comparison.csv")
    columns = "problem method size displacement_error pressure_error online_seconds offline_seconds"
    assert list(table) == [*columns.split(), "failures"]
    assert set(table.method) == {*METHODS, "exact, sparse", "exact, condensed"}
    assert table.problem.nunique() == 5
    assert table.notna().all(axis=None)
