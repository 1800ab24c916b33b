"""Each page's Python runs as one program, and prints what the page shows."""

import os
import re

import pytest

import nbhom

from .support.helpers import ROOT, run_python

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
    printed = run_python("page.py", cwd=tmp_path, env=os.environ | {"PYTHONPATH": str(ROOT)})
    for _, shown in examples:
        assert shown in printed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\(([^)#]+)", page.read_text("utf-8")):
        assert (page.parent / target).exists()


def test_the_reference_has_every_status_and_name():
    text = (ROOT / "docs/reference.md").read_text("utf-8")
    assert all(f"| `{status.name}` | {status.value} |" in text for status in nbhom.Status)
    assert all(name in text for name in nbhom.__all__ + nbhom.core.__all__)
