# Proves the design on every push, and keeps a report for reviewers.
# It builds coconet from its source in tools/coconet: git submodule add URL tools/coconet
name: network
on: [push, pull_request]
permissions:
  actions: read
  contents: read
  security-events: write
jobs:
  check:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
        with: {submodules: true}
      - uses: actions/setup-go@v5
        with:
          go-version-file: tools/coconet/go.mod
          cache-dependency-path: tools/coconet/go.sum
      - run: sudo apt-get update && sudo apt-get install -y z3
      - run: go install -C tools/coconet ./cmd/coconet
      - uses: actions/cache@v4
        with:
          path: ~/.cache/coconet
          key: coconet-${{ github.sha }}
          restore-keys: coconet-
      - run: coconet fmt --check network.ccn
      - run: coconet check --format sarif > coconet.sarif
      # In a private repository, this step needs code scanning to be on.
      - uses: github/codeql-action/upload-sarif@v4
        if: ${{ !cancelled() && hashFiles('coconet.sarif') != '' }}
        continue-on-error: true
        with: {sarif_file: coconet.sarif}
      - run: coconet report --out report.html
        if: ${{ !cancelled() }}
      - uses: actions/upload-artifact@v4
        if: ${{ !cancelled() }}
        with: {name: report, path: report.html}
