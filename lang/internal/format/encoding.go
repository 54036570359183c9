package format

import (
	"bytes"
	"encoding/binary"
	"slices"
	"strings"
	"unicode/utf16"
	"unicode/utf8"
)

// encodeLike undoes diag.Decode for a text that differs from src in white space
// alone. What is not ASCII is copied from src in its turn and not encoded anew,
// so a file keeps its bytes even if Decode guessed its code page wrongly.
func encodeLike(src []byte, text string) []byte {
	switch {
	case bytes.HasPrefix(src, []byte{0xff, 0xfe}), len(src) > 1 && src[1] == 0:
		return encodeUTF16(src, text, binary.LittleEndian)
	case bytes.HasPrefix(src, []byte{0xfe, 0xff}), len(src) > 1 && src[0] == 0:
		return encodeUTF16(src, text, binary.BigEndian)
	}
	if bytes.HasPrefix(src, []byte(byteOrderMark)) {
		text = byteOrderMark + text
	}
	out := make([]byte, 0, len(text))
	for _, r := range strings.ReplaceAll(text, "\n", lineEnd(src)) {
		if r < utf8.RuneSelf {
			out = append(out, byte(r))
			continue
		}
		src = fromNonASCII(src)
		_, size := utf8.DecodeRune(src)
		out, src = append(out, src[:size]...), src[size:]
	}
	return out
}

const byteOrderMark = "\ufeff"

func encodeUTF16(src []byte, text string, order binary.ByteOrder) []byte {
	units := make([]uint16, len(src)/2)
	for i := range units {
		units[i] = order.Uint16(src[2*i:])
	}
	if units[0] == 0xfeff {
		text = byteOrderMark + text
	}
	encoded := utf16.Encode([]rune(strings.ReplaceAll(text, "\n", lineEnd(units))))
	out := make([]byte, 2*len(encoded))
	for i, unit := range encoded {
		if unit >= utf8.RuneSelf {
			units = fromNonASCII(units)
			unit, units = units[0], units[1:]
		}
		order.PutUint16(out[2*i:], unit)
	}
	return out
}

func fromNonASCII[Unit byte | uint16](units []Unit) []Unit {
	return units[slices.IndexFunc(units, func(u Unit) bool { return u >= utf8.RuneSelf }):]
}

// lineEnd is how the first line ends.
func lineEnd[Unit byte | uint16](units []Unit) string {
	i := slices.IndexFunc(units, func(u Unit) bool { return u == '\r' || u == '\n' })
	switch {
	case i < 0 || units[i] == '\n':
		return "\n"
	case i+1 < len(units) && units[i+1] == '\n':
		return "\r\n"
	}
	return "\r"
}
