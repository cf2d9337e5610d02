"""A drain waits for calls, and not only for their connections."""

import pytest
from clients import calling
from servers import is_open, until

UNARY = ["grpc", "grpc_web", "connect", "trpc", "envelope", "ws", "ws_v1"]


@pytest.mark.parametrize(
    ("method", "transport"),
    [("Sleep", name) for name in UNARY] + [("Count", name) for name in UNARY if name != "envelope"],
)
def test_interceptors_finish_when_the_last_caller_hangs_up(serve, method, transport):
    server = serve("--grace-period", "10m", program="SCRIPTED")
    request = {"pauseMs": 600_000} | ({"count": "1"} if method == "Count" else {})
    with calling(server, transport, method, request, {"x-record": "the last call"}):
        server.until_running(1)
        server.channel.close()
        server.process.terminate()
        until(lambda: not is_open(server.port))
    assert server.wait() == 0
    assert server.logged("recorded the last call")
    assert server.logged(f'/{method}" code="canceled"')
