package check

import (
	"iter"

	"coconet/internal/tree"
	"coconet/internal/word"
)

// binding is what a variable's name stands for.
type binding struct {
	name     string
	v        *tree.Var
	written  *tree.Var // v as this declaration names it
	writable bool
	fixed    *word.Word // the value of an index that is being unrolled
	hides    *binding
}

// environment is the variables in scope. An inner one hides an outer one of the same name.
type environment struct {
	visible map[string]*binding // nil for a name whose block has ended
	stack   []*binding
	missed  map[string]bool // unknown names that this declaration has had an error for
}

// reset starts a new declaration.
func (e *environment) reset(vars []*tree.Var) {
	*e = environment{visible: map[string]*binding{}, missed: map[string]bool{}}
	for _, v := range vars {
		e.bind(v.Name, v)
	}
}

func (e *environment) bind(name string, v *tree.Var) *binding {
	b := &binding{name: name, v: v, written: v, hides: e.visible[name]}
	e.visible[name], e.stack = b, append(e.stack, b)
	return b
}

// open starts a block, and returns the function that ends it.
func (e *environment) open() (end func()) {
	outer := len(e.stack)
	return func() {
		for len(e.stack) > outer {
			b := e.stack[len(e.stack)-1]
			e.visible[b.name], e.stack = b.hides, e.stack[:len(e.stack)-1]
		}
	}
}

func (e *environment) names() iter.Seq[string] {
	return func(yield func(string) bool) {
		for _, b := range e.stack {
			if !yield(b.name) {
				return
			}
		}
	}
}
