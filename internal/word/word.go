// Package word is the unsigned integer of up to 128 bits that every value is
// made of. Arithmetic wraps at 128 bits; callers cut a result with Trunc.
package word

import (
	"cmp"
	"fmt"
	"math/big"
	"math/bits"
	"strconv"
)

// MaxWidth is the widest integer of the language.
const MaxWidth = 128

// Word is comparable, so it can be a map key. A bool is 0 or 1.
type Word struct{ Hi, Lo uint64 }

// Of widens n.
func Of(n uint64) Word { return Word{Lo: n} }

// Bool is 1 for true and 0 for false.
func Bool(b bool) Word {
	if b {
		return Word{Lo: 1}
	}
	return Word{}
}

// Ones is the largest value of the given width.
func Ones(width int) Word { return Word{}.Not().Shr(MaxWidth - width) }

// FromBig converts n, and reports whether it fits.
func FromBig(n *big.Int) (Word, bool) {
	if n.Sign() < 0 || n.BitLen() > MaxWidth {
		return Word{}, false
	}
	var b [16]byte
	return FromBytes(n.FillBytes(b[:])), true
}

// FromBytes reads up to 16 bytes, most significant first.
func FromBytes(b []byte) Word {
	var w Word
	for _, c := range b {
		w = w.Shl(8).Or(Of(uint64(c)))
	}
	return w
}

// Bytes is the low n bytes, most significant first.
func (a Word) Bytes(n int) []byte {
	b := make([]byte, n)
	for i := range b {
		b[i] = byte(a.Shr(8 * (n - 1 - i)).Lo)
	}
	return b
}

// Big converts a.
func (a Word) Big() *big.Int { return new(big.Int).SetBytes(a.Bytes(16)) }

func (a Word) IsZero() bool         { return a == Word{} }
func (a Word) And(b Word) Word      { return Word{a.Hi & b.Hi, a.Lo & b.Lo} }
func (a Word) AndNot(b Word) Word   { return Word{a.Hi &^ b.Hi, a.Lo &^ b.Lo} }
func (a Word) Or(b Word) Word       { return Word{a.Hi | b.Hi, a.Lo | b.Lo} }
func (a Word) Xor(b Word) Word      { return Word{a.Hi ^ b.Hi, a.Lo ^ b.Lo} }
func (a Word) Not() Word            { return Word{^a.Hi, ^a.Lo} }
func (a Word) Trunc(width int) Word { return a.And(Ones(width)) }
func (a Word) Bit(i int) bool       { return a.Shr(i).Lo&1 == 1 }
func (a Word) OnesCount() int       { return bits.OnesCount64(a.Hi) + bits.OnesCount64(a.Lo) }
func (a Word) Less(b Word) bool     { return a.Hi < b.Hi || a.Hi == b.Hi && a.Lo < b.Lo }

// Cmp orders words as unsigned numbers.
func (a Word) Cmp(b Word) int { return cmp.Or(cmp.Compare(a.Hi, b.Hi), cmp.Compare(a.Lo, b.Lo)) }

// Len is the number of bits that a needs.
func (a Word) Len() int {
	if a.Hi != 0 {
		return 64 + bits.Len64(a.Hi)
	}
	return bits.Len64(a.Lo)
}

func (a Word) Add(b Word) Word {
	lo, carry := bits.Add64(a.Lo, b.Lo, 0)
	return Word{a.Hi + b.Hi + carry, lo}
}

func (a Word) Sub(b Word) Word {
	lo, borrow := bits.Sub64(a.Lo, b.Lo, 0)
	return Word{a.Hi - b.Hi - borrow, lo}
}

func (a Word) Mul(b Word) Word {
	hi, lo := bits.Mul64(a.Lo, b.Lo)
	return Word{hi + a.Hi*b.Lo + a.Lo*b.Hi, lo}
}

// Rem is a modulo b, and a itself when b is zero.
func (a Word) Rem(b Word) Word {
	switch {
	case b.IsZero():
		return a
	case b.Hi == 0:
		return Of(bits.Rem64(a.Hi, a.Lo, b.Lo))
	}
	r, _ := FromBig(new(big.Int).Rem(a.Big(), b.Big()))
	return r
}

// Shl shifts left by n >= 0 bits.
func (a Word) Shl(n int) Word {
	if n >= 64 {
		return Word{Hi: a.Lo << (n - 64)}
	}
	return Word{a.Hi<<n | a.Lo>>(64-n), a.Lo << n}
}

// Shr shifts right by n >= 0 bits.
func (a Word) Shr(n int) Word {
	if n >= 64 {
		return Word{Lo: a.Hi >> (n - 64)}
	}
	return Word{a.Hi >> n, a.Lo>>n | a.Hi<<(64-n)}
}

// Clamp is a as an int, or limit if a is larger.
func (a Word) Clamp(limit int) int {
	if a.Hi != 0 || a.Lo > uint64(limit) {
		return limit
	}
	return int(a.Lo)
}

// String is a in decimal.
func (a Word) String() string {
	if a.Hi == 0 {
		return strconv.FormatUint(a.Lo, 10)
	}
	return a.Big().String()
}

// Hex is a in hexadecimal, with no prefix.
func (a Word) Hex() string {
	if a.Hi == 0 {
		return strconv.FormatUint(a.Lo, 16)
	}
	return fmt.Sprintf("%x%016x", a.Hi, a.Lo)
}
