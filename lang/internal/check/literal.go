package check

import (
	"math/big"
	"net"
	"net/netip"
	"strconv"
	"strings"

	"coconet/internal/diag"
	"coconet/internal/tree"
	"coconet/internal/word"
	"coconet/lang/internal/syntax"
)

func constant(at diag.Span, t *tree.Type, w word.Word) tree.Expr {
	return &tree.Const{Typed: tree.Typed{At: at, T: t}, Value: tree.Value{w}}
}

func boolean(at diag.Span, b bool) tree.Expr { return constant(at, tree.Bool, word.Bool(b)) }

func (c *checker) literal(e *syntax.Literal, hint *tree.Type) tree.Expr {
	text := e.Text()
	switch e.Kind {
	case syntax.Bool:
		return boolean(e.At, text == "true")
	case syntax.Prefix:
		return c.fail(e, "misplaced-range", "a prefix stands only after `in`, as in `addr in %s`", text)
	case syntax.Address:
		if w, width := c.address(e.At, text); width > 0 {
			return constant(e.At, uints[width], w)
		}
	case syntax.Sized:
		size, rest, _ := strings.Cut(text, "'")
		width, err := strconv.Atoi(size)
		if err != nil || rest == "" || base(rest[0]) == 0 {
			c.errorf(e.At, "bad-literal", "%s is not a number", quote(e.At)).
				Notef("help", "a width is followed by 'b, 'o, 'd or 'h and digits, as in 16'd80")
		} else if w, ok := c.digits(e.At, rest[1:], base(rest[0])); ok {
			return c.fit(e, w, c.uintType(e, width))
		}
	case syntax.Unsized:
		w, ok := c.number(e.At, text)
		switch {
		case !ok:
		case hint == nil:
			c.errorf(e.At, "unknown-width", "nothing here tells the width of %s", quote(e.At)).
				Notef("help", "give it one, as in %d'd%s", max(8, (w.Len()+7)/8*8), w)
		case hint.Kind == tree.KindUint:
			return c.fit(e, w, hint)
		case hint != invalid:
			c.errorf(e.At, "type-mismatch", "expected %s, found a number", describe(hint))
		}
	}
	return c.skip(e)
}

func (c *checker) fit(e *syntax.Literal, w word.Word, t *tree.Type) tree.Expr {
	if t != invalid && w.Len() > t.Width {
		return c.fail(e, "literal-too-wide", "%s does not fit in %s, whose largest value is %s", quote(e.At), describe(t), word.Ones(t.Width))
	}
	return constant(e.At, t, w)
}

// base is what a letter after `'` means, and 0 for no base.
func base(letter byte) int {
	switch letter {
	case 'b', 'B':
		return 2
	case 'o', 'O':
		return 8
	case 'd', 'D':
		return 10
	case 'h', 'H':
		return 16
	}
	return 0
}

// number reads a literal with no width. A leading zero does not mean octal.
func (c *checker) number(at diag.Span, text string) (word.Word, bool) {
	switch strings.ToLower(text[:min(2, len(text))]) {
	case "0x":
		return c.digits(at, text[2:], 16)
	case "0b":
		return c.digits(at, text[2:], 2)
	}
	return c.digits(at, text, 10)
}

func (c *checker) digits(at diag.Span, text string, base int) (word.Word, bool) {
	text = strings.ReplaceAll(text, "_", "")
	if n, err := strconv.ParseUint(text, base, 64); err == nil {
		return word.Of(n), true
	}
	// Conversion is quadratic, and what is this long is too wide in any base.
	if significant := strings.TrimLeft(text, "0"); len(significant) > word.MaxWidth {
		text = significant[:word.MaxWidth+1]
	}
	n, ok := new(big.Int).SetString(text, base)
	if !ok {
		c.errorf(at, "bad-literal", "%s is not a number in base %d", quote(at), base)
		return word.Word{}, false
	}
	w, ok := word.FromBig(n)
	if !ok {
		c.errorf(at, "literal-too-wide", "%s needs more than %d bits", quote(at), word.MaxWidth)
	}
	return w, ok
}

// address reads an IPv4, IPv6 or MAC address. After an error the width is 0.
func (c *checker) address(at diag.Span, text string) (w word.Word, width int) {
	if ip, err := netip.ParseAddr(text); err == nil {
		return word.FromBytes(ip.AsSlice()), ip.BitLen()
	}
	if mac, err := net.ParseMAC(text); err == nil && len(mac) == 6 && strings.Contains(text, ":") {
		return word.FromBytes(mac), 48
	}
	d := c.errorf(at, "bad-literal", "%s is not an address", quote(at))
	if strings.Contains(text, ":") {
		d.Notef("help", "write IPv6 as in 2001:db8::1, and MAC as in 02:00:00:00:00:0a")
	} else {
		d.Notef("help", "IPv4 is four numbers from 0 to 255, with no leading zeros")
	}
	return word.Word{}, 0
}

// prefix reads address/length. After an error the width is 0.
func (c *checker) prefix(e *syntax.Literal) (bits, mask word.Word, width int) {
	text, suffix, _ := strings.Cut(e.Text(), "/")
	if bits, width = c.address(e.At, text); width == 0 {
		return bits, mask, 0
	}
	length, err := strconv.Atoi(suffix)
	if err != nil || length > width {
		c.errorf(e.At, "bad-literal", "a prefix of this address has at most %d bits", width)
		return bits, mask, 0
	}
	mask = word.Ones(width).AndNot(word.Ones(width - length))
	if network := bits.And(mask); network != bits {
		meant := net.HardwareAddr(network.Bytes(width / 8)).String()
		if ip, ok := netip.AddrFromSlice(network.Bytes(width / 8)); ok {
			meant = ip.String()
		}
		c.errorf(e.At, "bad-literal", "%s has bits set after its first %d", quote(e.At), length).
			Notef("help", "did you mean `%s/%d`?", meant, length)
		return bits, mask, 0
	}
	return bits, mask, width
}
