from pathlib import Path
from typing import Annotated

import pytest
from msgspec import Meta

from fumarole_shared.errors import FumaroleError
from fumarole_shared.files.config import load_config
from fumarole_shared.settings import Settings


class Link(Settings, frozen=True):
    timeout_s: Annotated[float, Meta(gt=0)] = 5.0


class Config(Settings, frozen=True):
    name: str
    folder: Path | None = None
    link: Link = Link()
    spares: tuple[Link, ...] = ()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_marks_and_windows_newlines(tmp_path, encoding):
    text = 'name = "Volcán"\r\nfolder = "state"\r\n[link]\r\ntimeout_s = 2\r\n'
    (tmp_path / "a.toml").write_bytes(text.encode(encoding))
    assert load_config(tmp_path / "a.toml", Config) == Config("Volcán", tmp_path / "state", Link(2))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('nmae = "a"', "unknown key 'nmae': did you mean 'name'"),
        ("[link]\nTimeout = 1", "unknown key 'link.Timeout': did you mean 'timeout_s'"),
        ("[[spares]]\ntimout_s = 1", "'spares.timout_s': did you mean 'timeout_s'"),
        ("timeout_s = 1", r"belongs under \[link\]"),
        ('[link]\nname = "a"', "belongs above the first section"),
        ("", "missing key 'name'"),
        ('name = "a"\n[link]\ntimeout_s = -1', "link.timeout_s: expected 'float' > 0"),
        ('name = "a"\n[link]\ntimeout_s = "1"', "link.timeout_s: .*leave the quotes out"),
        ("name = Llaima", "line 1.*put text in quotes"),
        ("[link]\ntimeout_s = 1,5", "line 2.*with a point"),
        ('name = "a"\nfolder = "C:\\Users"', "single quotes"),
        ('name = "a"\nfolder = "C:\\temp"', "folder: .*single quotes"),
        ('name = "Volcán"', "save it as UTF-8"),
    ],
)
def test_a_mistake_is_named(tmp_path, text, message):
    (tmp_path / "a.toml").write_bytes(text.encode("cp1252"))
    with pytest.raises(FumaroleError, match=f"a.toml: .*{message}"):
        load_config(tmp_path / "a.toml", Config)
