"""Google's own clients for Secret Manager and Pub/Sub, over REST."""

from datetime import timedelta

import pytest
from google import pubsub_v1
from google.api_core import exceptions
from google.auth.credentials import AnonymousCredentials
from google.cloud import secretmanager
from programs import serving

PROJECT = "projects/p"


@pytest.fixture
def options(cloud, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with serving(cloud, "serve", "--listen", "127.0.0.1:0") as (address, _):
        yield {
            "transport": "rest",
            "credentials": AnonymousCredentials(),
            "client_options": {"api_endpoint": f"http://{address}"},
        }


@pytest.fixture
def secrets(options):
    return secretmanager.SecretManagerServiceClient(**options)


@pytest.fixture
def topics(options):
    return pubsub_v1.PublisherClient(**options)


def create_secret(client, name, parent=PROJECT):
    secret = {"replication": {"automatic": {}}, "labels": {"team": "a"}, "etag": "kept"}
    return client.create_secret(parent=parent, secret_id=name, secret=secret)


@pytest.mark.parametrize("parent", [PROJECT, f"{PROJECT}/locations/eu"])
def test_a_secret_is_created_read_and_deleted(secrets, parent):
    created = create_secret(secrets, "s-1", parent)
    assert (created.name, dict(created.labels)) == (f"{parent}/secrets/s-1", {"team": "a"})
    assert "automatic" in created.replication
    assert secrets.get_secret(name=created.name) == created
    with pytest.raises(exceptions.Conflict):
        create_secret(secrets, "s-1", parent)

    secrets.delete_secret(name=created.name)
    with pytest.raises(exceptions.NotFound, match="s-1 is not here") as raised:
        secrets.get_secret(name=created.name)
    assert raised.value.reason == "NO_SUCH_RESOURCE"


def test_secrets_are_listed_in_pages(secrets):
    names = [create_secret(secrets, f"s{n}").name for n in range(5)]
    pages = secrets.list_secrets(request={"parent": PROJECT, "page_size": 2}).pages
    assert [[secret.name for secret in page.secrets] for page in pages] == [names[:2], names[2:4], names[4:]]


def test_a_secret_is_updated_by_its_mask(secrets):
    name = create_secret(secrets, "s").name
    new = {"name": name, "labels": {"team": "b"}, "version_destroy_ttl": timedelta(hours=1), "etag": "new"}
    updated = secrets.update_secret(secret=new, update_mask={"paths": ["version_destroy_ttl"]})
    assert (updated.version_destroy_ttl, updated.labels["team"], updated.etag) == (
        timedelta(hours=1),
        "a",
        "kept",
    )
    with pytest.raises(exceptions.BadRequest) as raised:
        secrets.update_secret(secret=new, update_mask={"paths": ["labels", "etag"]})
    assert raised.value.details[0]["fieldViolations"] == [
        {"field": "update_mask", "description": "etag cannot change"}
    ]


def test_a_secrets_custom_verbs(secrets):
    payload = {"data": bytes(range(256)), "data_crc32c": 2**53 + 1}
    version = secrets.add_secret_version(parent=create_secret(secrets, "s").name, payload=payload)
    assert version.state == secretmanager.SecretVersion.State.ENABLED
    assert secrets.access_secret_version(name=version.name).payload == secretmanager.SecretPayload(payload)
    with pytest.raises(exceptions.MethodNotImplemented):
        secrets.disable_secret_version(name=version.name)


def test_a_topic_is_created_read_and_deleted(topics):
    name = f"{PROJECT}/topics/a.b~c+d"
    settings = {"schema": "s", "encoding": pubsub_v1.Encoding.BINARY}
    created = topics.create_topic(request={"name": name, "schema_settings": settings})
    assert (created.name, created.schema_settings.encoding) == (name, pubsub_v1.Encoding.BINARY)
    assert topics.get_topic(topic=name) == created
    topics.delete_topic(topic=name)
    with pytest.raises(exceptions.NotFound, match="is not here"):
        topics.get_topic(topic=name)


def test_topics_are_listed_in_pages(topics):
    names = [topics.create_topic(name=f"{PROJECT}/topics/t{n}").name for n in range(3)]
    pages = topics.list_topics(request={"project": PROJECT, "page_size": 2}).pages
    assert [[topic.name for topic in page.topics] for page in pages] == [names[:2], names[2:]]


def test_a_topic_is_updated_by_its_mask(topics):
    name = topics.create_topic(request={"name": f"{PROJECT}/topics/t", "labels": {"a": "1"}}).name
    new = {"name": name, "labels": {"a": "2"}, "kms_key_name": "key"}
    updated = topics.update_topic(topic=new, update_mask={"paths": ["kms_key_name"]})
    assert (updated.kms_key_name, dict(updated.labels)) == ("key", {"a": "1"})


def test_a_topics_custom_verb(topics):
    name = topics.create_topic(name=f"{PROJECT}/topics/t").name
    published = topics.publish(topic=name, messages=[{"data": b"\xff\x00", "attributes": {"a": "☃"}}, {}])
    assert published.message_ids == ['[ff, 00] Some("☃")', "[] None"]
