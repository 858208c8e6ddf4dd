import pytest

from app.errors import BadInput
from app.settings import Settings
from workers.queue import Queue, celery_app


@pytest.mark.parametrize(
    ("given", "used"),
    [
        ("rediss://cache:10000/0", "rediss://:k%2By%2Fz%3D@cache:10000/0"),
        ("redis://market@cache/2", "redis://market:k%2By%2Fz%3D@cache/2"),
        ("redis://:own@cache", "redis://:own@cache"),
        ("unix:///run/redis.sock", "unix:///run/redis.sock"),
    ],
)
def test_a_password_beside_the_url_needs_no_escaping(given, used):
    assert Settings(redis_url=given, redis_password="k+y/z=").need_redis_url() == used


def test_a_private_authority_is_used_and_the_certificate_still_checked():
    app = celery_app(Settings(redis_url="rediss://localhost:6380/0?ssl_ca_certs=/etc/own.pem"))
    assert app.connection_for_write().ssl == {"ssl_cert_reqs": "required", "ssl_ca_certs": "/etc/own.pem"}


@pytest.mark.parametrize(
    "url",
    [
        "redis://:secret/x@localhost:6379/0",
        "redis://:secret[x@localhost:6379/0",
        "redis://localhost:port",
        "redis://localhost/first",
        "rediss://localhost?ssl_cert_reqs=CERT_REQUIRED",
        "localhost:6379",
    ],
)
def test_a_broken_url_is_refused_without_being_shown(url):
    with pytest.raises(BadInput, match="VOLTFAIR_REDIS_URL") as refusal:
        Queue(Settings(redis_url=url))
    assert "secret" not in str(refusal.value)
