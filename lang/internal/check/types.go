package check

import (
	"maps"
	"regexp"

	"coconet/internal/tree"
	"coconet/internal/word"
	"coconet/lang/internal/syntax"
)

// uints saves making a type for each literal.
var uints = func() (all [word.MaxWidth + 1]*tree.Type) {
	for width := 1; width <= word.MaxWidth; width++ {
		all[width] = tree.Uint(width)
	}
	return all
}()

// gluedWidth matches the unsigned types of other languages, such as uint16, u16 and uint16_t.
var gluedWidth = regexp.MustCompile(`^(?i:u|uint|bit)([1-9][0-9]*)(?:_t)?$`)

// typedef is resolved on first use, as it may come after that use.
type typedef struct {
	decl    *syntax.Typedef
	started bool
}

func (c *checker) declareTypes(decls []*syntax.Typedef) {
	for _, d := range decls {
		if c.claim("type", d.Name) {
			c.typedefs[d.Name.Text()] = &typedef{decl: d}
		}
	}
	for _, d := range decls {
		c.namedType(d.Name)
	}
	packet := c.types["Packet"]
	if packet == nil || c.design.Pkt.Type != nil {
		return
	}
	at := c.typedefs["Packet"].decl.Name.At
	if packet.Kind != tree.KindStruct {
		c.errorf(at, "bad-packet", "`Packet` must be a struct")
		packet = invalid
	}
	for _, v := range []*tree.Var{c.design.Pkt, c.design.Entry} {
		v.Type, v.Span = packet, at
	}
}

func (c *checker) namedType(name *syntax.Name) *tree.Type {
	c.record.global(tree.TypeName, name)
	if t := c.types[name.Text()]; t != nil {
		return t
	}
	def := c.typedefs[name.Text()]
	if def == nil {
		known := maps.Keys(c.types)
		if c.typedefs != nil {
			known = maps.Keys(c.typedefs)
		}
		d := c.unknown("type", name, known)
		if width := gluedWidth.FindStringSubmatch(name.Text()); width != nil && len(d.Notes) == 0 {
			d.Notef("help", "did you mean `uint<%s>`?", width[1])
		}
		return invalid
	}
	if def.started {
		c.errorf(name.At, "recursive-type", "type `%s` contains itself", name.Text())
		return invalid
	}
	def.started = true
	if c.typeDepth++; c.typeDepth > syntax.MaxDepth {
		c.errorf(name.At, "too-deep", "this type is defined through more than %d others", syntax.MaxDepth)
		c.types[name.Text()] = invalid
	} else if t := c.typeOf(def.decl.Type); t == invalid {
		c.types[name.Text()] = invalid
	} else {
		c.types[name.Text()] = t.Named(name.Text())
	}
	c.typeDepth--
	return c.types[name.Text()]
}

func (c *checker) typeOf(t *syntax.Type) *tree.Type {
	switch {
	case t.Name != nil:
		return c.namedType(t.Name)
	case t.Width != nil:
		n, ok := c.number(t.Width.At, t.Width.Text())
		if !ok {
			return invalid
		}
		return c.uintType(t.Width, n.Clamp(word.MaxWidth+1))
	case t.Elem != nil:
		elem := c.typeOf(t.Elem)
		n, ok := c.number(t.Len.At, t.Len.Text())
		if !ok {
			return invalid
		}
		return c.arrayType(t, elem, n.Clamp(maxLeaves+1))
	case t.Fields != nil:
		return c.structType(t)
	}
	return tree.Bool
}

func (c *checker) uintType(at syntax.Expr, width int) *tree.Type {
	if width < 1 || width > word.MaxWidth {
		c.errorf(at.Span(), "bad-width", "an integer has 1 to %d bits", word.MaxWidth)
		return invalid
	}
	return uints[width]
}

func (c *checker) arrayType(at syntax.Expr, elem *tree.Type, n int) *tree.Type {
	if n == 0 {
		c.errorf(at.Span(), "empty-array", "an array has at least one element")
		return invalid
	}
	if elem == invalid || !c.afford(at, n*len(elem.Leaves), n*leafBytes(elem, len("[4095]"))) {
		return invalid
	}
	return tree.Array(elem, n)
}

func (c *checker) structType(t *syntax.Type) *tree.Type {
	before := c.failed
	var fields []tree.Member
	leaves, bytes := 0, 0
	for _, v := range c.variables("field", t.Fields) {
		if v.Type == invalid {
			return invalid
		}
		fields = append(fields, tree.Member{Name: v.Name, Type: v.Type})
		if leaves += len(v.Type.Leaves); leaves <= maxLeaves {
			bytes += leafBytes(v.Type, len(v.Name)+1)
		}
	}
	if c.failed > before || !c.afford(t, leaves, bytes) {
		return invalid
	}
	c.record.declareFields(fields, t.Fields)
	return tree.Struct(fields)
}

// leafBytes is about the memory that t's leaves take within a larger type.
func leafBytes(t *tree.Type, prefix int) int {
	const leafSize = 24
	bytes := 0
	for _, l := range t.Leaves {
		bytes += leafSize + prefix + len(l.Path)
	}
	return bytes
}

func (c *checker) afford(at syntax.Expr, leaves, bytes int) bool {
	switch {
	case leaves > maxLeaves:
		c.errorf(at.Span(), "too-large", "a type may hold at most %d integers and bools", maxLeaves)
		return false
	case c.typeBytes > maxTypeBytes:
		c.failed++
		return false
	}
	if c.typeBytes += bytes; c.typeBytes > maxTypeBytes {
		c.errorf(at.Span(), "too-large", "the types up to here take more than %d MB", maxTypeBytes>>20)
	}
	return c.typeBytes <= maxTypeBytes
}

// variables checks a list of parameters, keys, bound variables or fields.
func (c *checker) variables(kind string, list []syntax.Variable) []*tree.Var {
	var vars []*tree.Var
	seen := map[string]*tree.Var{}
	for _, d := range list {
		v := c.variable(d)
		if first := seen[v.Name]; first != nil {
			c.duplicate(kind, d.Name, first.Span)
			v.Type = invalid // a use could mean either
		}
		seen[v.Name] = v
		vars = append(vars, v)
	}
	return vars
}

// bindAll checks bound variables, and brings them into scope.
func (c *checker) bindAll(list []syntax.Variable) []*tree.Var {
	vars := c.variables("variable", list)
	for _, v := range vars {
		c.vars.bind(v.Name, v)
	}
	return vars
}

func (c *checker) variable(d syntax.Variable) *tree.Var {
	v := &tree.Var{Name: d.Name.Text(), Type: c.typeOf(d.Type), Span: d.Name.At}
	c.record.variable(v.Span, v)
	return v
}

// agree is Type.Equal, except that the invalid type agrees with all.
func agree(a, b *tree.Type) bool { return a == invalid || b == invalid || a.Equal(b) }

func typesAgree(a, b *tree.Var) bool { return agree(a.Type, b.Type) }

// describe names a type, with its width if a typedef hides that.
func describe(t *tree.Type) string {
	if t.Name != "" && t.Kind == tree.KindUint {
		return t.Name + " (" + uints[t.Width].String() + ")"
	}
	return t.String()
}
