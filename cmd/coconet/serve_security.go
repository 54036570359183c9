package main

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"os"
	"strconv"

	"github.com/spf13/cobra"

	"coconet/internal/daemon"
	"coconet/internal/diag"
)

// security is the flags that say who can listen in on a controller.
type security struct {
	cert, key, switchCA, storeCA string
	insecure                     bool
}

func (s *security) declareSecurity(cmd *cobra.Command) {
	s.declareSwitchSecurity(cmd, "the controller's certificate, a PEM `FILE`; with it, the API is HTTPS")
	cmd.Flags().StringVar(&s.storeCA, "store-ca", "", "speak TLS to etcd, and trust the authority in this PEM `FILE`")
}

func (s *security) declareSwitchSecurity(cmd *cobra.Command, certificate string) {
	flags := cmd.Flags()
	flags.StringVar(&s.cert, "tls-cert", "", certificate)
	flags.StringVar(&s.key, "tls-key", "", "the key of that certificate, a PEM `FILE`")
	flags.StringVar(&s.switchCA, "switch-ca", "", "speak TLS to switches, and trust those that the authority in this PEM `FILE` has signed")
	flags.BoolVar(&s.insecure, "insecure", false, "allow plain TCP beyond loopback")
}

// parseListener reads a lone port, as in :6653, as one on loopback.
func parseListener(text string) (string, error) {
	host, port, err := net.SplitHostPort(text)
	if _, notPort := strconv.ParseUint(port, 10, 16); err != nil || notPort != nil {
		return "", errors.New("it must be HOST:PORT, such as 127.0.0.1:6653")
	} else if host == "" {
		host = "127.0.0.1"
	}
	return net.JoinHostPort(host, port), nil
}

func (s *security) plainBeyondLoopback(address string, secure bool) bool {
	host, _, _ := net.SplitHostPort(address)
	return !secure && !s.insecure && !daemon.IsLoopback(host)
}

func (s *security) checkSwitchListener(flag, address string) error {
	if s.plainBeyondLoopback(address, s.switchCA != "") {
		return fmt.Errorf("%s %s is beyond loopback, so it needs --switch-ca, --tls-cert and --tls-key, or --insecure", flag, address)
	}
	return nil
}

func (p *serveParams) checkListeners() error {
	switch {
	case (p.cert == "") != (p.key == ""):
		return errors.New("--tls-cert and --tls-key go together")
	case p.switchCA != "" && p.cert == "" && p.target == targetOpenFlow:
		return errors.New("--switch-ca needs the controller's own --tls-cert and --tls-key")
	case p.plainBeyondLoopback(p.api, p.cert != ""):
		return fmt.Errorf("--api %s is beyond loopback, so it needs --tls-cert and --tls-key, or --insecure", p.api)
	}
	return p.checkSwitchListener("--openflow", p.openflow)
}

func loadAuthority(path string) (*x509.CertPool, error) {
	pool := x509.NewCertPool()
	text, err := os.ReadFile(path)
	if err == nil && !pool.AppendCertsFromPEM(text) {
		err = errors.New("it holds no PEM certificate")
	}
	if err != nil {
		return nil, diag.Errorf(diag.Span{}, "bad-certificate", "cannot use the authority %s: %v", path, err)
	}
	return pool, nil
}

// loadTLS gives nil for a side that is plain.
func (s *security) loadTLS() (north, south, store *tls.Config, err error) {
	var own []tls.Certificate
	if s.cert != "" {
		pair, err := tls.LoadX509KeyPair(s.cert, s.key)
		if err != nil {
			return nil, nil, nil, diag.Errorf(diag.Span{}, "bad-certificate", "cannot use %s and %s: %v", s.cert, s.key, err)
		}
		own = []tls.Certificate{pair}
		north = &tls.Config{Certificates: own}
	}
	if s.switchCA != "" {
		south = &tls.Config{Certificates: own, ClientAuth: tls.RequireAndVerifyClientCert}
		south.ClientCAs, err = loadAuthority(s.switchCA)
	}
	if s.storeCA != "" && err == nil {
		store = &tls.Config{Certificates: own}
		store.RootCAs, err = loadAuthority(s.storeCA)
	}
	return north, south, store, err
}
