package ground

import (
	"cmp"
	"math"
	"slices"

	"coconet/internal/term"
	"coconet/internal/word"
)

// Interval is the values from Lo to Hi, both included.
type Interval struct{ Lo, Hi word.Word }

func (i Interval) has(v word.Word) bool { return !v.Less(i.Lo) && !i.Hi.Less(v) }

// Region has an interval for each argument of a function.
type Region []Interval

func point(args []word.Word) Region {
	r := make(Region, len(args))
	for i, v := range args {
		r[i] = Interval{v, v}
	}
	return r
}

// size is the logarithm of how many points r holds.
func (r Region) size() float64 {
	size := 0.0
	for _, i := range r {
		span := i.Hi.Sub(i.Lo)
		size += math.Log2(math.Ldexp(float64(span.Hi), 64) + float64(span.Lo) + 1)
	}
	return size
}

// meet is the points in both, and nil if there are none.
func (r Region) meet(s Region) Region {
	both := make(Region, len(r))
	for i, a := range r {
		if b := s[i]; a.Lo.Less(b.Lo) {
			a.Lo = b.Lo
		}
		if b := s[i]; b.Hi.Less(a.Hi) {
			a.Hi = b.Hi
		}
		if a.Hi.Less(a.Lo) {
			return nil
		}
		both[i] = a
	}
	return both
}

func (r Region) within(s Region) bool {
	both := r.meet(s)
	return both != nil && slices.Equal(both, r)
}

// Row gives several functions their values in a region.
type Row struct {
	Region Region
	Values []word.Word
}

// ordered is f's table as rows of which the first that matches counts.
func (m *Model) ordered(f *term.Symbol) []Row {
	var rows []Row
	for _, r := range m.tables[f] {
		rows = append(rows, Row{point(r.args), []word.Word{r.value}})
		if r.region != nil {
			rows = append(rows, Row{r.region, []word.Word{r.value}})
		}
	}
	slices.SortStableFunc(rows, bySize)
	return rows
}

func bySize(a, b Row) int { return cmp.Compare(a.Region.size(), b.Region.size()) }

// Table is one table for functions of the same parameters, such as the fields
// of one result. The first row that matches counts, and fallback holds elsewhere.
func (m *Model) Table(fs ...*term.Symbol) (rows []Row, fallback []word.Word) {
	add := func(r Region) {
		if r != nil && !slices.ContainsFunc(rows, func(row Row) bool { return slices.Equal(row.Region, r) }) {
			rows = append(rows, Row{r, make([]word.Word, len(fs))})
		}
	}
	tables := make([][]Row, len(fs))
	for i, f := range fs {
		tables[i] = m.ordered(f)
		for _, r := range tables[i] {
			add(r.Region)
		}
	}
	// With every overlap a region too, all points whose smallest region is the same have the same values.
	for i := 0; i < len(rows); i++ {
		for j := range i {
			add(rows[i].Region.meet(rows[j].Region))
		}
	}
	slices.SortStableFunc(rows, bySize)
	for _, r := range rows {
		for i, table := range tables {
			if at := slices.IndexFunc(table, func(t Row) bool { return r.Region.within(t.Region) }); at >= 0 {
				r.Values[i] = table[at].Values[0]
			}
		}
	}
	fallback = make([]word.Word, len(fs))
	if last := len(rows) - 1; last >= 0 && slices.Equal(rows[last].Region, everything(fs[0])) {
		rows, fallback = rows[:last], rows[last].Values
	}
	return withoutRedundant(rows, fallback), fallback
}

func everything(f *term.Symbol) Region {
	all := make(Region, len(f.Params))
	for i, width := range f.Params {
		all[i].Hi = word.Ones(max(width, 1))
	}
	return all
}

func withoutRedundant(rows []Row, fallback []word.Word) []Row {
	redundant := func(r Row, later []Row) bool {
		for _, l := range later {
			if r.Region.meet(l.Region) == nil {
				continue
			}
			if !slices.Equal(l.Values, r.Values) || r.Region.within(l.Region) {
				return slices.Equal(l.Values, r.Values)
			}
		}
		return slices.Equal(r.Values, fallback)
	}
	for i := len(rows) - 1; i >= 0; i-- {
		if redundant(rows[i], rows[i+1:]) {
			rows = slices.Delete(rows, i, i+1)
		}
	}
	return rows
}
