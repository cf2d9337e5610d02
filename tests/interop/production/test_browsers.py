"""What a page must not get: a cookie that is hidden from scripts, or the visitor's identity."""

import json

import pytest
from clients import BROWSER, WEBSOCKET, Target, answer, call
from commands import curl
from servers import serving

SECRET = "s3cr3t-session"
CALLS = {
    "unary": ("Sleep", {}),
    "failure": ("Fail", {"kind": "not_found"}),
    "server stream": ("Count", {"count": "1"}),
    "failed stream": ("Count", {"thenFail": True}),
    "client stream": ("Sum", {}),
    "bidi": ("Chat", {}),
}
COOKIES = {
    "set_cookie": {"x-cookie": SECRET},
    "header": {"x-header-set-cookie": f"session={SECRET}; HttpOnly"},
    "trailer": {"x-trailer-set-cookie": f"session={SECRET}; HttpOnly"},
}


@pytest.mark.parametrize("cookie", COOKIES)
@pytest.mark.parametrize("shape", CALLS)
def test_no_frame_gives_a_page_a_cookie(scripted, shape, cookie):
    for origin in [scripted.url, "https://app.example"]:
        metadata = {"origin": origin, "x-header-x-other": "kept", **COOKIES[cookie]}
        outcome = call(scripted, "ws_v1", *CALLS[shape], metadata)
        assert outcome.metadata["x-other"] == "kept"
        assert SECRET not in outcome.body.decode()


def test_a_websocket_client_that_is_no_browser_gets_the_cookie(scripted):
    outcome = call(scripted, "ws_v1", "Sleep", metadata=COOKIES["set_cookie"])
    assert outcome.metadata["set-cookie"].startswith(f"session={SECRET};")


@pytest.mark.parametrize(
    ("transport", "shape"),
    [
        (transport, shape)
        for transport in ["grpc_web", "connect", "trpc", "envelope"]
        for shape in list(CALLS)[: 2 if transport == "envelope" else 4]
    ],
)
def test_over_http_a_cookie_is_only_in_its_header(scripted, transport, shape):
    outcome = call(scripted, transport, *CALLS[shape], {"origin": scripted.url, **COOKIES["set_cookie"]})
    assert [name for name, value in outcome.metadata.items() if SECRET in value] == ["set-cookie"]
    assert SECRET.encode() not in outcome.body


@pytest.fixture(scope="module")
def mutual(tls):
    flags = ["--tls-cert", tls / "cert.pem", "--tls-key", tls / "key.pem"]
    flags += ["--tls-client-ca", tls / "client-cert.pem"]
    flags += ["--allow-origin", "*", "--allow-origin", "https://app.example"]
    with serving(*flags, program="SCRIPTED") as server:
        url = f"https://localhost:{server.port}"
        yield Target(url, tls / "cert.pem", tls / "client-cert.pem", tls / "client-key.pem")


def certificates(target, transport, headers):
    return int(answer(target, transport, "Inspect", metadata=headers)["metadata"]["peer-certificates"])


@pytest.mark.parametrize("transport", BROWSER)
def test_any_origin_does_not_get_the_visitor_s_certificate(mutual, transport):
    assert certificates(mutual, transport, {"origin": "https://other.example"}) == 0
    if transport not in WEBSOCKET:
        assert certificates(mutual, transport, {"sec-fetch-site": "cross-site"}) == 0


@pytest.mark.parametrize("transport", BROWSER)
def test_a_named_origin_our_own_and_a_program_keep_it(mutual, transport):
    for headers in [{"origin": "https://app.example"}, {"origin": mutual.url}, {}]:
        assert certificates(mutual, transport, headers) == 1


@pytest.mark.parametrize("version", ["--http1.1", "--http2"])
def test_it_is_withheld_for_each_request_of_a_shared_connection(mutual, version):
    request = [version, "--cacert", mutual.ca, "--cert", mutual.cert, "--key", mutual.key, "--noproxy", "*"]
    request += ["--json", "{}", "-w", " %{num_connects}\n", f"{mutual.url}/testkit.v1.ProbeService/Inspect"]
    foreign = ["-H", "origin: https://other.example"]
    lines = curl(*request, "--next", *request, *foreign, "--next", *request).splitlines()
    replies = [line.rpartition(" ") for line in lines]
    assert [json.loads(body)["metadata"]["peer-certificates"] for body, _, _ in replies] == ["1", "0", "1"]
    assert [connects for _, _, connects in replies] == ["1", "0", "0"]
