import subprocess
import sys
from pathlib import Path

from fumarole._reference import reference_page

DOCS = Path(__file__).parents[2] / "docs"


def test_the_configuration_page_is_current():
    written = (DOCS / "configuration.md").read_text(encoding="utf-8")
    assert written == reference_page(), "run: python -m fumarole._reference > docs/configuration.md"


def test_every_key_is_described():
    assert [line for line in reference_page().splitlines() if line.endswith("|  |")] == []


def test_building_the_command_line_imports_nothing_heavy():
    code = "import sys, fumarole._cli as c; c.build_app(); print({'numpy', 'sqlalchemy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
