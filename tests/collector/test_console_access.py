import json
import stat

import pytest
from typer.testing import CliRunner

from fumarole._cli import build_app
from fumarole_collector.catalogue.database import open_catalogue
from fumarole_collector.console import access
from fumarole_collector.console.accounts import read_accounts
from fumarole_shared.errors import FumaroleError
from tests.support.console import collector_of, get, review, serving

PASSWORD = "contraseña larga"
REVIEWS = "/api/v1/events/1/reviews"


@pytest.fixture
def collector(tmp_path):
    collector = collector_of(open_catalogue(tmp_path / "catalogue.sqlite"))
    yield collector
    collector.engine.dispose()


def account(*arguments, password=PASSWORD):
    CliRunner().invoke(
        build_app(), ["account", *map(str, arguments)], f"{password}\r\n", catch_exceptions=False
    )


def test_any_address_but_loopback_needs_accounts(collector, tmp_path):
    for host in ("0.0.0.0", "::", ""):
        with pytest.raises(FumaroleError, match="needs accounts"), serving(collector, host=host):
            pass
    path = tmp_path / "accounts.json"
    for content, reason in (
        ('{"format": 1, "accounts": {}}', "no account in it"),
        ('{"format": 2, "people": []}', "needs a newer Fumarole"),
        ("duty:secret", "not a file that"),
    ):
        path.write_text(content)
        with pytest.raises(FumaroleError, match=reason), serving(collector, accounts=path):
            pass


def test_without_accounts_other_sites_and_names_are_refused(collector):
    with serving(collector) as client:
        for headers in (
            {"host": "other.example"},
            {"host": "localhost.example"},
            {"x-forwarded-for": "127.0.0.2"},
        ):
            assert client.get("/api/v1/events", headers=headers).status_code == 403
        for headers in (
            {"origin": "http://other.example"},
            {"origin": "null"},
            {"origin": "http://127.0.0.1:1"},
            {"sec-fetch-site": "same-site"},
        ):
            assert client.post(REVIEWS, json={"label": "EX"}, headers=headers).status_code == 403
        as_a_form = client.post(
            REVIEWS, content=json.dumps({"label": "EX"}), headers={"content-type": "text/plain"}
        )
        assert as_a_form.status_code == 415
        assert client.post(REVIEWS, json={"comment": "x" * 20_000}).status_code == 413
        assert get(client, "/api/v1/events/1")["reviews"] == []
        assert client.post(REVIEWS, json={"label": "EX"}, headers={"origin": client.url}).status_code == 200
        assert (
            "default-src 'self'"
            in client.get("/", headers={"host": "localhost:8080"}).headers["content-security-policy"]
        )


def test_with_accounts_every_change_needs_a_login(collector, tmp_path, monkeypatch):
    path, login = tmp_path / "accounts.json", {"name": "duty", "password": PASSWORD}
    with pytest.raises(FumaroleError, match="10 to 200 characters"):
        account(path, "duty", password="short")
    account(path, "duty")
    assert stat.S_IMODE(path.stat().st_mode) == 0o600
    assert "larga" not in path.read_text()
    with serving(collector, accounts=path) as client:
        changes = [
            name.format(event_id=1)
            for name, methods in get(client, "/openapi.json")["paths"].items()
            if set(methods) != {"get"}
        ]
        changes.remove("/api/v1/session")
        assert [client.post(each, json={}).status_code for each in changes] == [401, 401]

        cookie = client.post("/api/v1/session", json=login).headers["set-cookie"]
        assert "HttpOnly" in cookie and "SameSite=strict" in cookie
        assert review(client, 1, label="EX")["reviews"][0]["author"] == "duty"
        assert (
            client.post(REVIEWS, json={"label": "LP"}, headers={"sec-fetch-site": "cross-site"}).status_code
            == 403
        )
        client.delete("/api/v1/session")
        assert (
            client.post(REVIEWS, json={"label": "LP"}, headers={"cookie": cookie.split(";")[0]}).status_code
            == 401
        )

        client.post("/api/v1/session", json=login).raise_for_status()
        account(path, "duty", "--remove")
        assert read_accounts(path) == {}
        assert client.post(REVIEWS, json={"label": "LP"}).status_code == 401

        monkeypatch.setattr(access, "FAILURES_A_MINUTE", 1)
        assert [client.post("/api/v1/session", json=login).status_code for _ in range(2)] == [401, 429]
