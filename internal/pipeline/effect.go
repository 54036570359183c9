package pipeline

import (
	"encoding/binary"

	"coconet/internal/diag"
	"coconet/internal/word"
)

// effectKey is the same for two effects exactly when they are equal.
type effectKey struct {
	at    diag.Span
	drop  bool
	parts string
}

// effect is the leaf for e.
func (x *expansion) effect(e Effect) *effectNode {
	k := make(encoding, 0, 128).numbers(len(e.Sets), len(e.Copies))
	for _, s := range e.Sets {
		k = k.numbers(s.Var).word(s.Value)
	}
	for _, c := range e.Copies {
		k = k.copy(c)
	}
	if k = k.writes(e.Writes); e.Output != nil {
		k = k.copy(*e.Output)
	}
	key := effectKey{e.At, e.Drop, string(k)}
	if x.made[key] == nil {
		x.made[key] = new(e)
	}
	return x.effects.Leaf(x.made[key])
}

type encoding []byte

func (k encoding) numbers(all ...int) encoding {
	for _, n := range all {
		k = binary.AppendVarint(k, int64(n))
	}
	return k
}

func (k encoding) word(w word.Word) encoding {
	return binary.AppendUvarint(binary.AppendUvarint(k, w.Hi), w.Lo)
}

func (k encoding) copy(c Copy) encoding {
	return k.numbers(c.Port).word(word.Bool(c.Back)).writes(c.Writes)
}

func (k encoding) writes(writes []Write) encoding {
	k = k.numbers(len(writes))
	for _, w := range writes {
		k = k.numbers(w.Leaf, len(w.Moves)).word(w.Bits)
		for _, m := range w.Moves {
			k = k.numbers(m.Leaf, m.From, m.To, m.Width)
		}
	}
	return k
}
