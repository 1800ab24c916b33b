"""Each page's Python runs as one program, and prints what the page shows."""

import os
import re
import shutil

import pytest

import nbhom

from ..support.helpers import ROOT, run_python

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLE = re.compile(r"```python\n(.*?)```(?:\n\n```text\n(.*?)```)?", re.DOTALL)


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if EXAMPLE.search(page.read_text("utf-8"))],
    ids=lambda page: page.name,
)
def test_examples(page, tmp_path):
    examples = EXAMPLE.findall(page.read_text("utf-8"))
    (tmp_path / "page.py").write_text("\n".join(code for code, _ in examples), "utf-8")
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    printed = run_python("page.py", cwd=tmp_path, env=os.environ | {"PYTHONPATH": str(ROOT)})
    for _, shown in examples:
        assert shown in printed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\(([^)#]+)", page.read_text("utf-8")):
        assert (page.parent / target).exists()
    for target in re.findall(r"`((?:examples|tests|perf)/[\w/.]+)`", page.read_text("utf-8")):
        assert (ROOT / target).exists()


def test_the_reference_has_every_status():
    text = (ROOT / "docs/reference.md").read_text("utf-8")
    assert all(f"| `{status.name}` | {status.value} |" in text for status in nbhom.Status)


@pytest.mark.parametrize("module", [nbhom, nbhom.core, nbhom.models, nbhom.plot])
def test_every_name_has_a_docstring_for_the_site(module):
    assert f".. automodule:: {module.__name__}\n" in (ROOT / "docs/api.md").read_text("utf-8")
    assert [name for name in module.__all__ if not getattr(module, name).__doc__] == []


def test_every_page_is_in_the_site_and_the_readme():
    readme, index = (page.read_text("utf-8") for page in (PAGES[0], ROOT / "docs/index.md"))
    for page in PAGES[1:]:
        assert f"docs/{page.name}" in readme and (
            page.stem in index.split() or page.stem == "index"
        )
