"""The manual's commands exist as written, its links resolve, and the README works in an empty folder."""

import csv
import re
import shlex
import subprocess
import sys
from pathlib import Path
from urllib.request import urlopen

import pytest
import typer

from fumarole._cli import build_app

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def commands(text):
    lines = re.findall(
        r"^(?: {4})?(?:sudo -u fumarole )?fumarole (.+)$", text.replace("\\\n", ""), re.MULTILINE
    )
    return [shlex.split(line, comments=True) for line in lines]


def anchors(page):
    headings = re.findall(r"^#+ (.+)$", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_commands_parse_and_links_resolve(page):
    text, app = page.read_text(encoding="utf-8"), typer.main.get_command(build_app())
    for name, *arguments in commands(text):
        command = app.commands[name]
        given, extra, _ = command.make_parser(typer.Context(command)).parse_args(arguments)
        assert not extra
        assert [each.name for each in command.params if each.required and not given.get(each.name)] == []
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        assert not anchor or anchor in anchors(linked), f"{target}#{anchor}"


def test_readme_in_an_empty_folder(tmp_path):
    offline = PAGES[0].read_text(encoding="utf-8").partition("With the internet")[0]
    *finite, serve = ([sys.executable, "-m", "fumarole", *each] for each in commands(offline))
    for command in finite:
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
    with (tmp_path / "second" / "events.csv").open() as file:
        events = list(csv.DictReader(file))
    assert len(events) >= 15
    assert {"VT", "LP", "HB"} <= {event["label"] for event in events if event["label_probability"]}
    assert any(event["family"] for event in events)
    with subprocess.Popen([*serve, "--port", "0"], cwd=tmp_path, stdout=subprocess.PIPE, text=True) as server:
        try:
            address = re.search(r"http://\S+", server.stdout.readline())[0]
            assert b"Fumarole" in urlopen(address, timeout=60).read()
        finally:
            server.terminate()
