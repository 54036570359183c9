#!/bin/sh
# Runs every linter on all code and tests, and fails if any objects.
# staticcheck skips generated files by itself.
set -u
cd "$(dirname "$0")/.." || exit
go=${GO:-go}
status=0

unformatted=$("$("$go" env GOROOT)/bin/gofmt" -l .) || status=1
if [ -n "$unformatted" ]; then
	printf 'gofmt would change:\n%s\n' "$unformatted" >&2
	status=1
fi
"$go" vet ./... || status=1
"$go" tool staticcheck ./... || status=1

[ $status = 0 ] && echo "gofmt, go vet and staticcheck are content"
exit $status
