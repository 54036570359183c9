#!/bin/sh
# Makes the Go files of this folder from its .proto files. It needs Go and protoc.
set -eu
cd "$(dirname "$0")"
go=${GO:-go}
root=../../..
here=internal/p4runtime/pb

protoc -I $root --plugin="protoc-gen-go=$("$go" tool -n protoc-gen-go)" \
	--go_out=$root --go_opt=module=coconet $here/messages.proto $here/info.proto
protoc -I $root --plugin="protoc-gen-go-grpc=$("$go" tool -n protoc-gen-go-grpc)" \
	--go-grpc_out=$root --go-grpc_opt=module=coconet $here/service.proto
