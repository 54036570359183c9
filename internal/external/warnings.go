package external

import (
	"context"
	"net/netip"
	"net/url"
	"strings"

	"coconet/internal/config"
	"coconet/internal/diag"
)

// Unchecked warns of what nothing checks: each assumption that checking answers one
// by one does not secure, and each service whose answers can be forged on the way.
func Unchecked(s *config.Snapshot) diag.List {
	var list diag.List
	for _, u := range s.Unchecked(context.Background()) {
		name := "this assumption"
		if u.Assumption.Name != "" {
			name = "assumption " + u.Assumption.Name
		}
		list = append(list, diag.Errorf(u.Assumption.Span, "assumption-unchecked", "%s uses an external function, and cannot be checked answer by answer", name).
			Notef("reason", "%s", u.Reason).Notef("help", "the proofs hold only if the answers meet it, so whoever gives them must see to that"))
	}
	for _, f := range s.Externals() {
		def := s.ExternalDefinition(f)
		if u, err := url.Parse(def.External.URL); err == nil && u.Scheme == "http" && !isLoopback(u.Hostname()) {
			list = append(list, diag.Errorf(def.Span, "external-plain-http", "function %s is asked over plain http, so anyone on the way to %s can read and forge its answers", f.Name, u.Hostname()).
				Notef("help", "use https, or a service on loopback"))
		}
	}
	for _, d := range list {
		d.Severity = diag.Warning
	}
	return list
}

func isLoopback(host string) bool {
	address, err := netip.ParseAddr(host)
	return err == nil && address.IsLoopback() || strings.EqualFold(host, "localhost")
}
