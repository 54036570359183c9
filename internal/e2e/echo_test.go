package e2e

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"time"
)

// The test program is also both ends of a TCP connection, for hosts of a lab to run.

const echoPort = "7007"

func serveEcho(address string) error {
	listener, err := net.Listen("tcp", net.JoinHostPort(address, echoPort))
	if err != nil {
		return err
	}
	fmt.Println("listening")
	for {
		conn, err := listener.Accept()
		if err != nil {
			return err
		}
		go func() {
			defer conn.Close()
			_, _ = io.Copy(conn, conn) // the caller sees any failure
		}()
	}
}

// callEcho sends enough to fill many frames of the largest size.
func callEcho(address string) error {
	conn, err := net.DialTimeout("tcp", net.JoinHostPort(address, echoPort), 2*time.Second)
	if err != nil {
		return err
	}
	defer conn.Close()
	sent, got := make([]byte, 100_000), make([]byte, 100_000)
	_, err = rand.NewChaCha8([32]byte{}).Read(sent)
	if err := errors.Join(err, conn.SetDeadline(time.Now().Add(30*time.Second))); err != nil {
		return err
	}
	go conn.Write(sent) // a failure cuts the echo short
	if _, err := io.ReadFull(conn, got); err != nil || bytes.Equal(sent, got) {
		return err
	}
	return errors.New("the echo differs")
}
