# `make demo`, `make test` and `make bench` install the tools that they lack.

GO ?= go
PREFIX ?= /usr/local
COCONET := bin/coconet
ROOT = $(DESTDIR)$(PREFIX)
DEMO_DESIGN := casestudies/campus/campus.ccn
DEMO_CONFIG := casestudies/campus/campus.hcl
DEMO_OUT := build/campus

.PHONY: build generate lint test bench demo install uninstall dist clean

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

# Without cgo the program needs no library, so it runs on any Linux.
install:
	CGO_ENABLED=0 $(GO) build -trimpath -ldflags=-s -o build/install/coconet ./cmd/coconet
	cd build/install && for shell in bash zsh fish; do ./coconet completion $$shell > $$shell || exit; done
	install -d "$(ROOT)/bin" "$(ROOT)/lib/systemd/system" "$(ROOT)/share/doc/coconet" \
		"$(ROOT)/share/bash-completion/completions" "$(ROOT)/share/zsh/site-functions" "$(ROOT)/share/fish/vendor_completions.d"
	install build/install/coconet "$(ROOT)/bin/coconet"
	install -m 644 packaging/coconet.service "$(ROOT)/lib/systemd/system"
	install -m 644 build/install/bash "$(ROOT)/share/bash-completion/completions/coconet"
	install -m 644 build/install/zsh "$(ROOT)/share/zsh/site-functions/_coconet"
	install -m 644 build/install/fish "$(ROOT)/share/fish/vendor_completions.d/coconet.fish"
	tar -c --exclude='*_test.go' --exclude=generate --exclude=node_modules README.md docs examples editors casestudies packaging/coconet.service | tar -xo -C "$(ROOT)/share/doc/coconet"

uninstall:
	rm -rf "$(ROOT)/share/doc/coconet"
	rm -f "$(ROOT)/bin/coconet" "$(ROOT)/lib/systemd/system/coconet.service" "$(ROOT)/share/bash-completion/completions/coconet" \
		"$(ROOT)/share/zsh/site-functions/_coconet" "$(ROOT)/share/fish/vendor_completions.d/coconet.fish"

dist:
	@GO='$(GO)' MAKE='$(MAKE)' sh packaging/dist.sh

clean:
	rm -rf bin build
