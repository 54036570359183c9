package main

import (
	"net/http/httptest"
	"strings"
	"testing"
	"time"
)

func TestLoginMakesTheAnswerFinal(t *testing.T) {
	const question = `{"function": "authenticated", "arguments": {"mac": "02:00:00:00:00:0a"}}`
	handler := newHandler(3 * time.Second)
	for _, step := range []struct {
		path, body string
		status     int
		reply      string
	}{
		{"/", question, 200, `{"seconds":3,"value":false}`},
		{"/login/02:00:00:00:00:0b", "", 204, ""},
		{"/", question, 200, `{"seconds":3,"value":false}`},
		{"/login/02-00-00-00-00-0A", "", 204, ""},
		{"/", question, 200, `{"final":true,"value":true}`},
		{"/login/nobody", "", 400, "not a MAC address"},
		{"/", `{"function": "other"}`, 400, "ask as in"},
		{"/", `{"function": "authenticated"}`, 400, "not a MAC address"},
	} {
		w := httptest.NewRecorder()
		handler.ServeHTTP(w, httptest.NewRequest("POST", step.path, strings.NewReader(step.body)))
		if w.Code != step.status || !strings.Contains(w.Body.String(), step.reply) {
			t.Errorf("%+v: got %d %s", step, w.Code, w.Body)
		}
	}
}
