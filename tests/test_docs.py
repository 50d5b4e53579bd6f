"""Runs every example in the README and the docs, and checks the docs' links."""

import re
import shlex
import shutil

import matplotlib.pyplot as plt
import pytest

import wearline as wl
from support import EXAMPLES, ROOT
from wearline.cli import main

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)
COMMAND = re.compile(r"(?:^|\$ |&& )(?:\.venv/bin/)?wearline (.*)", re.MULTILINE)


@pytest.fixture
def workplace(tmp_path, monkeypatch):
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    yield
    plt.close("all")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run_and_links_resolve(page, workplace):
    text, namespace = page.read_text(encoding="utf-8"), {"__name__": "__main__"}
    for language, block in BLOCK.findall(text):
        if language == "python":
            exec(compile(block, page.name, "exec"), namespace)
        elif language in ("sh", "console"):
            for command in COMMAND.findall(block.replace("\\\n", " ")):
                assert not main(shlex.split(command.partition(" > ")[0], comments=True)), command
    for target in re.findall(r"\]\((?!https?:|#)([^)#]+)", BLOCK.sub("", text)):
        assert (page.parent / target).exists(), target


def test_the_api_page_covers_every_public_name():
    text = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    assert [name for name in wl.__all__ if f"`{name}" not in text] == []
    assert all(getattr(wl, name).__doc__ for name in wl.__all__)
