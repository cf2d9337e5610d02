version: v2
modules:
  - path: proto
  - path: examples/greeter/proto
  - path: examples/kv/proto
lint:
  use:
    - STANDARD
  # The examples share a few small messages among their methods, to stay short.
  except:
    - RPC_REQUEST_RESPONSE_UNIQUE
    - RPC_REQUEST_STANDARD_NAME
    - RPC_RESPONSE_STANDARD_NAME
