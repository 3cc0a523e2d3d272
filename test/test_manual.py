"""The manual's examples. Blocks marked `sh` are run, and those marked `bash` only parsed."""

import re
import shlex

import pytest
from program import ROOT, write

from gne_nodes.cli.main import parse

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_examples_work_and_links_lead_somewhere(page, start):
    text = page.read_text()
    for kind, block in re.findall(r"^```(\w+)\n(.*?)^```", text, re.S | re.M):
        if named := re.match(r"# (\w+\.(yaml|py))\n", block):
            write(block, named[1])
        elif kind == "python":
            exec(block, {})
        for line in re.findall(r"^gne (.*?)&?$", block.replace("\\\n", ""), re.M):
            words = shlex.split(line, comments=True)
            assert parse(words).main
            assert kind != "sh" or start(*words, as_json=False).wait() == 0, line
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", text):
        path = page.parent / target if target else page
        assert path.is_file(), target
        headings = re.findall(r"^#+ (.*)", path.read_text(), re.M) if anchor else [""]
        assert anchor in [re.sub(r"[^\w-]", "", h.lower().replace(" ", "-")) for h in headings]
