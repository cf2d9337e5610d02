import pytest
from programs import HERE
from tools import SCRATCH, generate, rustc


@pytest.fixture(scope="session")
def cloud():
    schemas = ["google/cloud/secretmanager/v1/service.proto", "google/pubsub/v1/pubsub.proto"]
    generated = generate(SCRATCH / "procframe", schemas)
    assert (generated.returncode, generated.stderr) == (0, "")
    return rustc(HERE / "cloud.rs", "procframe", "tokio", OUT_DIR=str(SCRATCH))
