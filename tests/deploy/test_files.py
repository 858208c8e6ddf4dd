"""What the deployment files promise, as far as reading them can show."""

import re
import tomllib

import pytest
from dotenv import dotenv_values

from app.settings import Settings
from tests.deploy.compose import ROOT, VARIABLE, MissingVariable, read_services

SECRETS = {"POSTGRES_PASSWORD": "a", "REDIS_PASSWORD": "b", "VOLTFAIR_ADMIN_TOKEN": "c"}
SERVICES = read_services(SECRETS)
DOCKERFILE = (ROOT / "Dockerfile").read_text()


@pytest.mark.parametrize("secret", SECRETS)
def test_no_secret_has_a_default(secret):
    example = dotenv_values(ROOT / ".env.example")
    with pytest.raises(MissingVariable, match=secret):
        read_services(SECRETS | {secret: example[secret]})


def test_the_example_lists_every_variable():
    used = {name for name, _, _ in VARIABLE.findall((ROOT / "docker-compose.yml").read_text())}
    assert set(re.findall(r"^#?(\w+)=", (ROOT / ".env.example").read_text(), re.M)) == used


def test_every_setting_can_be_given():
    given = {name for name in SERVICES["worker"]["environment"] if name.startswith("VOLTFAIR_")}
    assert given == {f"VOLTFAIR_{name.upper()}" for name in Settings.model_fields}


def test_only_the_api_is_published_and_on_loopback():
    published = {name: service["ports"] for name, service in SERVICES.items() if "ports" in service}
    assert published == {"api": ["127.0.0.1:8000:8000"]}


def test_nothing_runs_as_root():
    built = re.findall(r"^USER (\w+)", DOCKERFILE, re.M)[-1]
    users = {service.get("user", built if "build" in service else "root") for service in SERVICES.values()}
    assert not users & {"root", "0"}


def test_the_parts_wait_for_the_migration_which_runs_once():
    assert [name for name, service in SERVICES.items() if service["restart"] == "no"] == ["migrate"]
    for part in ("api", "worker", "scheduler"):
        assert SERVICES[part]["depends_on"]["migrate"] == {"condition": "service_completed_successfully"}


def test_the_image_holds_the_client_of_the_servers_version():
    major = re.match(r"postgres:(\d+)\.\d+", SERVICES["postgres"]["image"])[1]
    assert f"postgresql-client-{major} " in DOCKERFILE


def test_the_build_gets_all_that_the_wheel_needs_and_no_more():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    needed = {"pyproject.toml", "constraints.txt", project["project"]["readme"]}
    needed |= set(project["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"])
    assert set(" ".join(re.findall(r"^COPY (\w.*) \S+$", DOCKERFILE, re.M)).split()) == needed
    assert set(re.findall(r"^!(.*)", (ROOT / ".dockerignore").read_text(), re.M)) == needed
