package main

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"net"
	"os"
	"regexp"
	"time"

	"github.com/rogpeppe/go-internal/testscript"
)

var serving = regexp.MustCompile(`(?s)msg=listening api=(\S+) openflow=(\S+).*msg=serving`)

func awaitServing(ts *testscript.TestScript, _ bool, args []string) {
	var text []byte
	for end := time.Now().Add(2 * time.Minute); time.Now().Before(end); time.Sleep(10 * time.Millisecond) {
		text, _ = os.ReadFile(ts.MkAbs(args[0]))
		if found := serving.FindSubmatch(text); found != nil {
			ts.Setenv("API", string(found[1]))
			ts.Setenv("OPENFLOW", string(found[2]))
			return
		}
	}
	ts.Fatalf("the controller does not serve:\n%s", text)
}

func certificates(ts *testscript.TestScript, _ bool, _ []string) {
	write := func(name, kind string) func([]byte, error) {
		return func(der []byte, err error) {
			ts.Check(err)
			ts.Check(os.WriteFile(ts.MkAbs(name), pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: der}), 0o600))
		}
	}
	caKey, _ := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	key, _ := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	end := time.Now().Add(time.Hour)
	ca := &x509.Certificate{Subject: pkix.Name{CommonName: "authority"}, NotAfter: end, IsCA: true, BasicConstraintsValid: true, KeyUsage: x509.KeyUsageCertSign}
	own := &x509.Certificate{Subject: pkix.Name{CommonName: "peer"}, NotAfter: end, IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}}
	write("ca.pem", "CERTIFICATE")(x509.CreateCertificate(rand.Reader, ca, ca, caKey.Public(), caKey))
	write("cert.pem", "CERTIFICATE")(x509.CreateCertificate(rand.Reader, own, ca, key.Public(), caKey))
	write("key.pem", "PRIVATE KEY")(x509.MarshalPKCS8PrivateKey(key))
}
