version: v2
modules:
  - path: proto
  # Written by scripts/buf from the protovalidate Go module, so that no registry is needed.
  - path: .protodeps
    lint:
      ignore: [.protodeps]
    breaking:
      ignore: [.protodeps]
lint:
  use: [STANDARD, COMMENT_MESSAGE, COMMENT_RPC, COMMENT_SERVICE, COMMENT_ENUM, COMMENT_FIELD]
breaking:
  use: [FILE]
