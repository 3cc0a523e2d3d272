"""The manual's examples. Blocks marked `sh` are run, and those marked `bash` only parsed."""

import contextlib
import os
import re
import shlex
import signal
import sys
from pathlib import Path

import pytest
from program import ROOT, gne, write

from gne_nodes.cli.main import parse
from gne_nodes.recording import loading

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_examples_work_and_links_lead_somewhere(page, start, monkeypatch, capsys):
    text = page.read_text()
    monkeypatch.syspath_prepend(Path.cwd())
    for kind, note, block in re.findall(r"^```(\w+) ?([^\n]*)\n(.*?)^```", text, re.S | re.M):
        if note.startswith("title="):
            write(block, note.removeprefix("title="))
        elif named := re.match(r"# (\w+\.(yaml|py))\n", block):
            write(block, named[1])
        elif kind == "python":
            exec(block, {})
            for printed in re.findall(r"^print\(.*\n# (.*)", block, re.M):
                assert printed in capsys.readouterr().out
        for line in re.findall(r"^gne (.*?)(?:&.*)?$", block.replace("\\\n", ""), re.M):
            words = shlex.split(line, comments=True)
            assert parse(words).main
            if kind == "sh" and words[0] == "launch":
                assert start(*words, as_json=False).wait() == 0, line
            elif kind == "sh":
                gne(*words, as_json=False)
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", text):
        path = page.parent / target if target else page
        assert path.is_file(), target
        headings = re.findall(r"^#+ (.*)", path.read_text(), re.M) if anchor else [""]
        assert anchor in [re.sub(r"[^\w-]", "", h.lower().replace(" ", "-")) for h in headings]


def test_the_robots_tutorial_keeps_its_limit_when_a_pump_dies(start):
    text = (ROOT / "docs/tutorial-robots.md").read_text()
    for name in ("pump_node.py", "pumps.yaml"):
        write(re.search(rf"```\w+\n(# {name}\n.*?)```", text, re.S)[1], name)
    gne("split", "pumps.yaml", "--output=fleet")
    script = re.search(r"```bash script\n(.*?)```", text, re.S)[1]
    activated = os.environ | {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
    script = f'gne() {{ exec {sys.executable} -m gne_nodes "$@"; }}\n' + re.sub(
        r"^(gne [^&\n]*)$", r"(\1)", script, flags=re.M
    )
    run = start(
        script, command=("bash", "-c"), as_json=False, env=activated, start_new_session=True
    )
    try:
        assert run.wait() == 0
    finally:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(run.process.pid, signal.SIGKILL)
    assert re.search(r"east +(solving|converged).*east +silent", run.out, re.S), run.out
    assert "<figcaption>Allowances" in Path("pumping/report.html").read_text()
    commands = loading.load(Path("pumping")).commands
    assert commands[2][-1].allowance[0] > 0.5
    assert max(command.allowance[0] for command in commands[0]) > 2
    for own in (commands[0], commands[1]):
        assert own[-1].members < 3
