package lsp

import (
	"bufio"
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"regexp"
	"strconv"
	"strings"
)

// lengthHeader may follow the remains of a message whose own header was wrong.
var lengthHeader = regexp.MustCompile(`(?i)content-length:\s*(\d{1,9})\s*$`)

// readFrame is the body of the next message. It skips what has no length, where
// the library's stream would lose its place for good.
func readFrame(in *bufio.Reader) ([]byte, error) {
	length := int64(-1)
	for {
		line, err := in.ReadString('\n')
		if err != nil {
			return nil, err
		}
		if header := lengthHeader.FindStringSubmatch(line); header != nil {
			length, _ = strconv.ParseInt(header[1], 10, 64) // nine digits always fit
		} else if length >= 0 && strings.TrimSpace(line) == "" {
			var body bytes.Buffer
			_, err := io.CopyN(&body, in, length)
			return body.Bytes(), err
		}
	}
}

func writeFrame(out io.Writer, message any) error {
	body, err := json.Marshal(message)
	if err == nil {
		_, err = fmt.Fprintf(out, "Content-Length: %d\r\n\r\n%s", len(body), body)
	}
	return err
}
