package advice

import (
	"fmt"
	"slices"
	"strings"

	"coconet/internal/table"
	"coconet/internal/tree"
)

const (
	mostRows   = 10 // that are reported for one function
	mostHiders = 4  // that are named for one row
)

func (a *adviser) hiddenArms() {
	level := a.Design.Last()
	for _, f := range level.Funcs {
		if def := level.Definitions[f]; def != nil {
			a.hidden(f, "arm", table.HiddenArms(def))
		}
	}
}

func (a *adviser) hiddenRows() {
	for f, def := range a.Config.Written() {
		if def.Body != nil {
			a.hidden(f, "arm", table.HiddenArms(def))
		} else if t := a.Config.Table(f); t != nil {
			a.hidden(f, "row", t.Hidden())
		}
	}
}

func (a *adviser) hidden(f *tree.Func, noun string, rows []table.Hidden) {
	rows = slices.DeleteFunc(rows, func(h table.Hidden) bool { return a.silence.covers(h.Span, hiddenRow) })
	slices.SortFunc(rows, func(g, h table.Hidden) int { return bySpan(g.Span, h.Span) })
	for i, h := range rows[:min(len(rows), mostRows)] {
		why := "another wins"
		if len(h.By) > 1 {
			why = "others win"
		}
		var places []string
		for _, at := range h.By[:min(len(h.By), mostHiders)] {
			places = append(places, at.String())
		}
		if more := len(h.By) - mostHiders; more > 0 {
			places = append(places, fmt.Sprintf("and %d more", more))
		}
		d := a.warn(h.Span, hiddenRow, "this %s of %s never gives the value: %s wherever it matches", noun, f.Name, why).
			Notef("hidden by", "%s", strings.Join(places, "\n"))
		if more := len(rows) - mostRows; i == mostRows-1 && more > 0 {
			d.Notef("also", "%s has %d more like it", f.Name, more)
		}
	}
}
