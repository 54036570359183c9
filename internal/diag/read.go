package diag

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"io/fs"
	"os"
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
)

// maxFileSize also keeps every offset of the decoded text within a Span's 32 bits.
const maxFileSize = 256 << 20

// Read reads and decodes a text file. The error is a *Diagnostic.
func Read(path string) (*File, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, unreadable(path, err)
	}
	defer f.Close()
	var data bytes.Buffer
	if info, err := f.Stat(); err == nil && info.Mode().IsRegular() {
		if info.Size() > maxFileSize {
			return nil, tooLarge(path)
		}
		data.Grow(int(info.Size()) + bytes.MinRead)
	}
	// A pipe does not tell its size beforehand.
	if _, err := data.ReadFrom(io.LimitReader(f, maxFileSize+1)); err != nil {
		return nil, unreadable(path, err)
	}
	return Decode(path, data.Bytes())
}

func unreadable(path string, err error) *Diagnostic {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err
	}
	return Errorf(Span{}, "unreadable-file", "cannot read %s: %v", path, err)
}

func tooLarge(name string) *Diagnostic {
	return Errorf(Span{}, "file-too-large", "%s is larger than the limit of %d MB", name, maxFileSize>>20)
}

// Decode makes a File of whatever an editor saved: UTF-8 or UTF-16, with or
// without a byte order mark, and with any line ends. Bytes that are not UTF-8
// are read as Windows-1252, so that an old comment does not spoil a file.
// The error is a *Diagnostic.
func Decode(name string, data []byte) (*File, error) {
	if len(data) > maxFileSize {
		return nil, tooLarge(name)
	}
	var text string
	if order := utf16Order(data); order == nil {
		text = fromUTF8(data)
	} else if len(data)%2 == 0 {
		text = fromUTF16(data, order)
	} else {
		return nil, Errorf(Span{}, "not-text", "%s starts as UTF-16 text but ends in half a character", name)
	}
	if strings.Contains(text, "\x00") {
		return nil, Errorf(Span{}, "not-text", "%s is not a text file: it holds a zero byte", name).
			Notef("help", "save it as UTF-8 text, and a spreadsheet as CSV")
	}
	text = strings.TrimPrefix(text, "\ufeff")
	text = strings.ReplaceAll(strings.ReplaceAll(text, "\r\n", "\n"), "\r", "\n")
	return &File{Name: name, Text: text}, nil
}

// utf16Order is nil unless data starts with a byte order mark or an ASCII character in UTF-16.
func utf16Order(data []byte) binary.ByteOrder {
	if len(data) < 2 {
		return nil
	}
	for _, order := range []binary.ByteOrder{binary.LittleEndian, binary.BigEndian} {
		if first := order.Uint16(data); first == 0xfeff || first != 0 && first < utf8.RuneSelf {
			return order
		}
	}
	return nil
}

func fromUTF16(data []byte, order binary.ByteOrder) string {
	units := make([]uint16, len(data)/2)
	for i := range units {
		units[i] = order.Uint16(data[2*i:])
	}
	return string(utf16.Decode(units))
}

func fromUTF8(data []byte) string {
	if utf8.Valid(data) {
		return string(data)
	}
	var text strings.Builder
	for len(data) > 0 {
		r, size := utf8.DecodeRune(data)
		if r == utf8.RuneError && size == 1 {
			r = charmap.Windows1252.DecodeByte(data[0])
		}
		text.WriteRune(r)
		data = data[size:]
	}
	return text.String()
}
