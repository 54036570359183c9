package controller

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"

	"coconet/internal/external"
	"coconet/internal/forms"
	"coconet/internal/tree"
)

// Callback answers for an external function. It is called concurrently, and should
// return when ctx ends. If it fails, panics or is late, the packet is dropped.
//
// args has each bool and integer among the arguments, by a name such as "port", "p.srcIP"
// or "lanes[0]": as a bool, as a uint64, or if its type is wider than that as a *big.Int.
type Callback func(ctx context.Context, args map[string]any) (Answer, error)

// Answer is a function's value. Only one that is Final or has a For becomes a rule.
type Answer struct {
	// Value is a bool, an integer, a netip.Addr, or a string as in a row. For a struct
	// or an array it is whatever encoding/json writes as an object or a list of those.
	Value any
	Final bool          // it never changes
	For   time.Duration // or else it holds for this long from the call
}

func adapted(design *tree.Design, callbacks map[string]Callback) (map[string]external.Func, error) {
	funcs, all := design.Last().Funcs, map[string]external.Func{}
	for name, callback := range callbacks {
		i := slices.IndexFunc(funcs, func(f *tree.Func) bool { return f.Name == name })
		if i < 0 {
			return nil, fmt.Errorf("there is a callback for %q, and the design has no such function", name)
		}
		if callback != nil {
			all[name] = adapt(funcs[i], callback)
		}
	}
	return all, nil
}

func adapt(f *tree.Func, callback Callback) external.Func {
	leaves := tree.LeavesOf(f.Params)
	return func(ctx context.Context, args tree.Value) (external.Answer, error) {
		named := make(map[string]any, len(leaves))
		for i, l := range leaves {
			switch {
			case l.Type.Kind == tree.KindBool:
				named[l.Path] = !args[i].IsZero()
			case l.Type.Width <= 64:
				named[l.Path] = args[i].Lo
			default:
				named[l.Path] = args[i].Big()
			}
		}
		asked := time.Now()
		a, err := callback(ctx, named)
		if err != nil {
			return external.Answer{}, err
		}
		answer := external.Answer{Final: a.Final}
		if a.For > 0 {
			answer.Until = asked.Add(a.For)
		}
		if answer.Value, err = a.value(f); err != nil {
			return external.Answer{}, external.Malformed(err)
		}
		return answer, nil
	}
}

func (a Answer) value(f *tree.Func) (tree.Value, error) {
	if a.Final && a.For != 0 {
		return nil, errors.New("the answer is final, and has a time too")
	}
	text, err := json.Marshal(a.Value)
	if err != nil {
		return nil, err
	}
	return forms.Value(f, string(text))
}
