package notation

import (
	"math/big"
	"net/netip"
	"regexp"
	"strconv"
	"strings"

	"coconet/internal/diag"
	"coconet/internal/tree"
	"coconet/internal/word"
)

// Scalar is a number or an address.
type Scalar struct {
	Value word.Word
	Width int // 32, 48 or 128 for an address, and 0 for a number
}

var (
	numberForm   = regexp.MustCompile(`^(?:(\d+)|0[xX]([[:xdigit:]]+)|0[bB]([01]+))$`)
	quadForm     = regexp.MustCompile(`^\d+\.\d+\.\d+\.\d+$`)
	paddedByte   = regexp.MustCompile(`(^|\.)0\d`)
	exponentForm = regexp.MustCompile(`^\d+([.,]\d+)?[eE][-+]?\d+$`)
)

// ParseScalar reads a decimal, 0x or 0b number, or an IPv4, IPv6 or MAC
// address. An error is a *diag.Diagnostic placed at `at`, which may be nowhere.
func ParseScalar(text string, at diag.Span) (Scalar, error) {
	text = strings.TrimSpace(text)
	// Tables hold these two forms by the hundred thousand, so they come before any pattern.
	if text == "0" || !strings.HasPrefix(text, "0") && !strings.Contains(text, ".") {
		if n, err := strconv.ParseUint(text, 10, 64); err == nil {
			return Scalar{Value: word.Of(n)}, nil
		}
	}
	if ip, err := netip.ParseAddr(text); err == nil && ip.Zone() == "" {
		return Scalar{word.FromBytes(ip.AsSlice()), ip.BitLen()}, nil
	}
	if mac, ok := parseMAC(text); ok {
		return Scalar{mac, macWidth}, nil
	}
	if digits := numberForm.FindStringSubmatch(text); digits != nil {
		return parseNumber(digits, at)
	}
	return Scalar{}, explain(text, at)
}

// parseNumber takes the submatches of numberForm.
func parseNumber(match []string, at diag.Span) (Scalar, error) {
	text := match[0]
	if match[1] != "" && text[0] == '0' {
		return Scalar{}, diag.Errorf(at, "ambiguous-value", "%s is ambiguous: with a leading zero it could be decimal, octal or hexadecimal", quote(text)).
			Notef("help", "write a decimal number without leading zeros, a hexadecimal one after 0x, and a MAC address with colons")
	}
	base := 10
	if match[2] != "" {
		base = 16
	} else if match[3] != "" {
		base = 2
	}
	// Converting digits takes quadratic time, so a hopeless length is refused first.
	if digits := "0" + strings.TrimLeft(match[1]+match[2]+match[3], "0"); len(digits) <= word.MaxWidth+1 {
		n, _ := new(big.Int).SetString(digits, base)
		if w, ok := word.FromBig(n); ok {
			return Scalar{Value: w}, nil
		}
	}
	return Scalar{}, diag.Errorf(at, "value-too-wide", "%s needs more than %d bits", quote(text), word.MaxWidth)
}

// parseMAC reads six groups of one or two digits, or three groups of four.
func parseMAC(text string) (word.Word, bool) {
	i := strings.IndexAny(text, ":-.")
	if i < 0 {
		return word.Word{}, false
	}
	groups := strings.SplitN(text, text[i:i+1], 7)
	if len(groups) != 6 && len(groups) != 3 {
		return word.Word{}, false
	}
	bits := macWidth / len(groups)
	var mac uint64
	for _, g := range groups {
		n, err := strconv.ParseUint(g, 16, bits)
		if err != nil || len(g) > bits/4 || len(groups) == 3 && len(g) < 4 {
			return word.Word{}, false
		}
		mac = mac<<bits | n
	}
	return word.Of(mac), true
}

// explain says why text is no scalar.
func explain(text string, at diag.Span) error {
	switch {
	case text == "":
		return diag.Errorf(at, "bad-value", "a value is missing")
	case quadForm.MatchString(text) && paddedByte.MatchString(text):
		return diag.Errorf(at, "ambiguous-value", "%s is ambiguous: some tools read a byte with a leading zero as octal", quote(text)).
			Notef("help", "write the address without leading zeros")
	case quadForm.MatchString(text):
		return diag.Errorf(at, "bad-value", "%s is not an IPv4 address: each of its four numbers must be at most 255", quote(text))
	case exponentForm.MatchString(text):
		return diag.Errorf(at, "ambiguous-value", "%s is ambiguous: a number with an exponent may have lost digits", quote(text)).
			Notef("help", "write every digit; in a spreadsheet, format the column as text")
	case text[0] == '-' && numberForm.MatchString(text[1:]):
		return diag.Errorf(at, "bad-value", "%s is negative, and integers are unsigned", quote(text))
	}
	return diag.Errorf(at, "bad-value", "%s is not a number or an address", quote(text)).
		Notef("help", "write it as 42, 0x2a, 10.0.0.1, 2001:db8::1 or 02:00:00:00:00:01")
}

// ParseWord reads text that is one word as a value of type t: a bool, a number
// or an address. A number or address can also fill an array of bools, or a
// struct or array of 4, 6 or 16 bytes. Errors are as for ParseScalar.
func ParseWord(text string, t *tree.Type, at diag.Span) (tree.Value, error) {
	text = strings.TrimSpace(text)
	if t.Kind == tree.KindBool {
		switch strings.ToLower(text) {
		case "true", "1", "yes":
			return tree.Value{word.Bool(true)}, nil
		case "false", "0", "no":
			return tree.Value{word.Bool(false)}, nil
		}
		return nil, diag.Errorf(at, "bad-value", "%s is not true or false", quote(text))
	}
	width := packedWidth(t)
	if width == 0 {
		return nil, diag.Errorf(at, "bad-value", "%s cannot stand for all of %s", quote(text), t).
			Notef("help", "write its parts, as in %s", Value("", t, t.Zero()))
	}
	s, err := parseFitting(text, t, at)
	if err != nil {
		return nil, err
	}
	return unpack(t, s.Value), nil
}

// parseFitting reads a scalar that is no wider than the packed form of t.
func parseFitting(text string, t *tree.Type, at diag.Span) (Scalar, error) {
	s, err := ParseScalar(text, at)
	if need, width := max(s.Width, s.Value.Len()), packedWidth(t); err == nil && need > width {
		return s, diag.Errorf(at, "value-too-wide", "%s needs %d bits, and %s has %d", strings.TrimSpace(text), need, t, width)
	}
	if width := packedWidth(t); err == nil && s.Width != 0 && s.Width != width && (width == macWidth || width == ip6Width) {
		return s, diag.Errorf(at, "bad-value", "%s is an address of %d bits, and %s has %d", strings.TrimSpace(text), s.Width, t, width)
	}
	return s, err
}

// quote keeps a message short, whatever the input.
func quote(text string) string {
	const longest = 60
	if len(text) > longest {
		text = strings.ToValidUTF8(text[:longest], "") + "..."
	}
	return strconv.Quote(text)
}
