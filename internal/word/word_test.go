package word

import (
	"math/big"
	"math/rand/v2"
	"testing"
)

func TestAgreesWithBigIntegers(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	random := func() Word { return Word{rng.Uint64(), rng.Uint64()}.Shr(rng.IntN(129)) }
	modulus := new(big.Int).Lsh(big.NewInt(1), MaxWidth)
	for range 5000 {
		a, b, n := random(), random(), rng.IntN(140)
		x, y := a.Big(), b.Big()
		same := func(op string, got Word, want *big.Int) {
			t.Helper()
			if want.Mod(want, modulus); got.String() != want.String() || got.Hex() != want.Text(16) {
				t.Fatalf("%v %s %v (shift %d) = %v, want %v", a, op, b, n, got, want)
			}
		}
		same("+", a.Add(b), new(big.Int).Add(x, y))
		same("-", a.Sub(b), new(big.Int).Sub(x, y))
		same("*", a.Mul(b), new(big.Int).Mul(x, y))
		same("<<", a.Shl(n), new(big.Int).Lsh(x, uint(n)))
		same(">>", a.Shr(n), new(big.Int).Rsh(x, uint(n)))
		if b.IsZero() {
			same("%", a.Rem(b), a.Big())
		} else {
			same("%", a.Rem(b), new(big.Int).Rem(x, y))
		}
		if a.Cmp(b) != x.Cmp(y) || a.Less(b) != (x.Cmp(y) < 0) || a.Len() != x.BitLen() {
			t.Fatalf("order or length of %v and %v is wrong", a, b)
		}
	}
}
