package p4runtime_test

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"net"
	"os"
	"path/filepath"
	"testing"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"

	"coconet/internal/p4runtime"
)

// identity writes a certificate for loopback that is its own authority, and its key.
func identity(t *testing.T) (certFile, keyFile string) {
	public, private, err := ed25519.GenerateKey(nil)
	check(t, err)
	template := &x509.Certificate{NotAfter: time.Now().Add(time.Hour), IPAddresses: []net.IP{{127, 0, 0, 1}}}
	write := func(kind string, der []byte) string {
		path := filepath.Join(t.TempDir(), "file.pem")
		check(t, os.WriteFile(path, pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: der}), 0o600))
		return path
	}
	return write("CERTIFICATE", must(x509.CreateCertificate(rand.Reader, template, template, public, private))(t)),
		write("PRIVATE KEY", must(x509.MarshalPKCS8PrivateKey(private))(t))
}

func TestTLS(t *testing.T) {
	serverCert, serverKey := identity(t)
	clientCert, clientKey := identity(t)
	load := func(ca, cert, key string) *tls.Config { return must(p4runtime.LoadTLS(ca, cert, key))(t) }
	server := load(clientCert, serverCert, serverKey)
	server.ClientCAs, server.ClientAuth = server.RootCAs, tls.RequireAndVerifyClientCert
	secure, open := newMock(t, grpc.Creds(credentials.NewTLS(server))).address, newMock(t).address

	good := load(serverCert, clientCert, clientKey)
	if !connect(t, p4runtime.Options{Address: secure, DeviceID: device, TLS: good}, 1).Primary() {
		t.Error("not primary")
	}
	for name, c := range map[string]struct {
		o    p4runtime.Options
		want string
	}{
		"another authority":         {p4runtime.Options{Address: secure, TLS: load(clientCert, clientCert, clientKey)}, "unknown authority"},
		"no client certificate":     {p4runtime.Options{Address: secure, TLS: load(serverCert, "", "")}, "Unavailable"},
		"plaintext to TLS":          {p4runtime.Options{Address: secure, Plaintext: true}, "Unavailable"},
		"plaintext only if asked":   {p4runtime.Options{Address: open}, "handshake"},
		"both plaintext and TLS on": {p4runtime.Options{Address: open, Plaintext: true, TLS: good}, "both"},
	} {
		t.Run(name, func(t *testing.T) {
			c.o.DeviceID = device
			_, err := p4runtime.Connect(bounded(t), c.o)
			wantError(t, err, c.want)
		})
	}

	for want, files := range map[string][3]string{"no PEM certificate": {serverKey}, "together": {"", clientCert}, "does not match": {"", clientCert, serverKey}} {
		_, err := p4runtime.LoadTLS(files[0], files[1], files[2])
		wantError(t, err, want)
	}
}
