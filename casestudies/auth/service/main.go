// Service answers for the function `authenticated` of auth.ccn. It stands in for
// a real login server, and so asks for no password.
package main

import (
	"encoding/json"
	"flag"
	"fmt"
	"log"
	"net"
	"net/http"
	"sync"
	"time"
)

func main() {
	listen := flag.String("listen", "127.0.0.1:9000", "address to listen on")
	hold := flag.Duration("hold", 5*time.Second, "how long a refusal holds, and so the longest wait after a login")
	flag.Parse()
	if *hold < 0 || flag.NArg() > 0 {
		log.Fatal("usage: service [-listen HOST:PORT] [-hold DURATION], where the duration is not negative")
	}
	listener, err := net.Listen("tcp", *listen)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("http://%s/\n", listener.Addr())
	server := &http.Server{Handler: newHandler(*hold), ReadTimeout: 10 * time.Second}
	log.Fatal(server.Serve(listener))
}

func newHandler(hold time.Duration) http.Handler {
	var users sync.Map // by MAC address
	mux := http.NewServeMux()

	mux.HandleFunc("POST /login/{mac}", func(w http.ResponseWriter, r *http.Request) {
		if mac, ok := parseMAC(w, r.PathValue("mac")); ok {
			users.Store(mac, true)
			w.WriteHeader(http.StatusNoContent)
		}
	})

	mux.HandleFunc("POST /{$}", func(w http.ResponseWriter, r *http.Request) {
		var question struct {
			Function  string
			Arguments struct{ MAC string }
		}
		if err := json.NewDecoder(r.Body).Decode(&question); err != nil || question.Function != "authenticated" {
			http.Error(w, `ask as in {"function": "authenticated", "arguments": {"mac": "02:00:00:00:00:01"}}`, http.StatusBadRequest)
			return
		}
		mac, ok := parseMAC(w, question.Arguments.MAC)
		if !ok {
			return
		}
		// Nobody logs out, so a yes never changes.
		answer := map[string]any{"value": true, "final": true}
		if _, known := users.Load(mac); !known {
			answer = map[string]any{"value": false, "seconds": hold.Seconds()}
		}
		w.Header().Set("Content-Type", "application/json")
		json.NewEncoder(w).Encode(answer)
	})
	return http.MaxBytesHandler(mux, 4096)
}

// parseMAC gives an address in one spelling, or else refuses the request.
func parseMAC(w http.ResponseWriter, text string) (string, bool) {
	mac, err := net.ParseMAC(text)
	if err != nil || len(mac) != 6 {
		http.Error(w, fmt.Sprintf("%q is not a MAC address", text), http.StatusBadRequest)
		return "", false
	}
	return mac.String(), true
}
