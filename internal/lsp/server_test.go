package lsp

import (
	"bytes"
	"encoding/json"
	"strings"
	"testing"

	"coconet/refine"
)

func TestAPanicEndsOnlyItsRequest(t *testing.T) {
	methods["faulty"] = func(*server, json.RawMessage) (any, error) { panic("oops") }
	defer delete(methods, "faulty")
	var in, out, log bytes.Buffer
	for id, method := range []string{"initialize", "faulty", "shutdown"} {
		if err := writeFrame(&in, map[string]any{"id": id, "method": method}); err != nil {
			t.Fatal(err)
		}
	}
	if err := Serve(t.Context(), &in, &out, &log, refine.Options{}); err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{`"code":-32603`, `{"id":2,"jsonrpc":"2.0","result":null}`} {
		if !strings.Contains(out.String(), want) {
			t.Errorf("no %s in %s", want, &out)
		}
	}
	if !strings.Contains(log.String(), "oops") {
		t.Errorf("log: %s", &log)
	}
}
