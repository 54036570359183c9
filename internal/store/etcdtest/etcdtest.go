// Package etcdtest gives a test an etcd of its own on loopback, and cables to it that can be cut.
package etcdtest

import (
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"testing"
	"time"

	"coconet/internal/lab/tether"
)

func listen(t testing.TB) net.Listener {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	return listener
}

// Start returns HOST:PORT of an etcd that ends with the test. It skips the test if etcd is not installed.
func Start(t testing.TB) string {
	t.Helper()
	if _, err := exec.LookPath("etcd"); err != nil {
		t.Skip("etcd is not installed (on Debian and Ubuntu, the package etcd-server)")
	}
	// Another program may take a free port before etcd does.
	for try := 1; ; try++ {
		dir := t.TempDir()
		if address, ok := launch(t, dir); ok {
			return address
		} else if try == 3 {
			log, _ := os.ReadFile(filepath.Join(dir, "log"))
			t.Fatalf("etcd does not start:\n%s", log)
		}
	}
}

func launch(t testing.TB, dir string) (address string, ok bool) {
	clients, peers := listen(t), listen(t)
	clients.Close()
	peers.Close()
	clientURL, peerURL := "http://"+clients.Addr().String(), "http://"+peers.Addr().String()
	cmd := exec.Command("etcd", "--name", "only", "--data-dir", filepath.Join(dir, "data"),
		"--listen-client-urls", clientURL, "--advertise-client-urls", clientURL,
		"--listen-peer-urls", peerURL, "--initial-advertise-peer-urls", peerURL, "--initial-cluster", "only="+peerURL)
	cmd.Env = []string{"ETCD_UNSUPPORTED_ARCH=" + runtime.GOARCH}
	log, err := os.Create(filepath.Join(dir, "log"))
	if err != nil {
		t.Fatal(err)
	}
	defer log.Close()
	cmd.Stderr = log
	tether.Process(cmd)
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	ended := make(chan struct{})
	go func() {
		defer close(ended)
		_ = cmd.Wait() // it is always killed
	}()
	t.Cleanup(func() {
		_ = cmd.Process.Kill() // it may have ended
		<-ended
	})
	client := http.Client{Timeout: time.Second}
	for deadline := time.Now().Add(time.Minute); time.Now().Before(deadline); {
		select {
		case <-ended:
			return "", false
		case <-time.After(20 * time.Millisecond):
		}
		if answer, err := client.Get(clientURL + "/health"); err == nil {
			if answer.Body.Close(); answer.StatusCode == http.StatusOK {
				return clients.Addr().String(), true
			}
		}
	}
	return "", false
}
