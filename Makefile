# `make demo`, `make test` and `make bench` install the tools that they lack.

GO ?= go
COCONET := bin/coconet
DEMO_DESIGN := casestudies/campus/campus.ccn
DEMO_CONFIG := casestudies/campus/campus.hcl
DEMO_OUT := build/campus

.PHONY: build generate lint test bench demo clean

build:
	$(GO) build -o $(COCONET) ./cmd/coconet

# Only a change of grammar or of a .proto file needs this. It needs Node.js and protoc.
generate:
	sh lang/generate.sh
	GO='$(GO)' sh internal/p4runtime/pb/generate.sh

lint:
	@GO='$(GO)' sh scripts/lint.sh

# Go's test cache cannot see that a solver, a switch or a program built by a test has changed.
test:
	@sh scripts/install.sh z3 cvc5 openvswitch ping etcd chromium
	$(GO) test -count=1 ./...

# One package at a time, so that they do not disturb each other's figures.
bench:
	@sh scripts/install.sh z3 openvswitch etcd
	$(GO) test -p 1 -timeout 1h -run '^$$' -bench . -benchmem ./...

# compile would prove the design again, and print the same table as check.
demo: build
	@sh scripts/install.sh z3 openvswitch
	$(COCONET) check $(DEMO_DESIGN)
	$(COCONET) validate $(DEMO_DESIGN) --config $(DEMO_CONFIG)
	$(COCONET) compile $(DEMO_DESIGN) --config $(DEMO_CONFIG) --target openflow --out $(DEMO_OUT) --skip-proofs
	@$(GO) run ./internal/demo $(DEMO_DESIGN) $(DEMO_CONFIG) $(DEMO_OUT)

clean:
	rm -rf bin build
