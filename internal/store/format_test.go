package store

import (
	"bytes"
	"compress/gzip"
	"encoding/json"
	"io"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
)

// The sample is from `coconet serve`, which was killed in the last push, and history.json is what
// it was sent. Never make it again: it stands for the state folders that are in use.
func TestFormat1OpensWhole(t *testing.T) {
	t.Parallel()
	ctx, dir := t.Context(), t.TempDir()
	packed := bytes.NewReader(must(os.ReadFile("testdata/format1/state.db.gz"))(t))
	must(0, os.WriteFile(filepath.Join(dir, FileName), must(io.ReadAll(must(gzip.NewReader(packed))(t)))(t), 0o600))(t)
	var history []struct {
		Revision
		Size int // of the document, with the white space around it
	}
	must(0, json.Unmarshal(must(os.ReadFile("testdata/format1/history.json"))(t), &history))(t)

	s, _ := leading(t, inFolder(dir))
	if head := must(s.Head(ctx))(t); head != (Head{Revision: 7, From: 6, Rounds: 1}) {
		t.Errorf("the head is %+v", head)
	}
	if at, whole, err := s.Checkpoint(ctx, 7); err != nil || at != 1 || !json.Valid([]byte(whole)) {
		t.Errorf("the checkpoint is at %d: %v\n%s", at, err, whole)
	}
	for i, got := range must(s.Revisions(ctx, 1, 7))(t) {
		if i > 0 && !reflect.DeepEqual(must(s.Requested(ctx, history[i].RequestID))(t), &got) {
			t.Errorf("%s does not lead to revision %d", history[i].RequestID, got.Number)
		}
		want := history[i]
		if want.Time = got.Time; want.Restores != 0 && json.Valid([]byte(got.Document)) { // the controller wrote that one
			want.Document, want.Size = got.Document, len(got.Document)
		}
		size := len(got.Document)
		if got.Document = strings.TrimSpace(got.Document); got.Time.IsZero() || size != want.Size || !reflect.DeepEqual(got, want.Revision) {
			t.Errorf("got %+v\nwant %+v", got, want)
		}
	}
}
