package config

import (
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"testing"
	"time"

	generated "coconet/internal/campus"
	"coconet/internal/corpus"
	"coconet/internal/tree"
	"coconet/internal/word"
	"coconet/lang"
)

// generatedCampus has 250 hosts in a subnet and 500 in a zone, and a permit for every tenth.
func generatedCampus(b *testing.B, hosts int) *Snapshot {
	b.Helper()
	loaded, err := lang.Load(filepath.Join(corpus.Root(b), "casestudies", "campus", "campus.ccn"))
	if err != nil {
		b.Fatal(err)
	}
	c, err := generated.New(generated.Size{Hosts: hosts, Zones: hosts / 500, Subnets: hosts / 250, Permits: hosts / 10}, 1)
	if err != nil {
		b.Fatal(err)
	}
	path, err := c.Write(b.TempDir(), generated.JSON)
	if err != nil {
		b.Fatal(err)
	}
	d := tree.Unwrap((*tree.Handle)(loaded))
	s, err := Load(b.Context(), d, d.Last().Index, path)
	if err != nil {
		b.Fatal(err)
	}
	if err := validate(b, s).Err(); err != nil {
		b.Fatal(err)
	}
	return s
}

// BenchmarkUpdate chains one-row updates of random rows, each on the snapshot that the last one left.
func BenchmarkUpdate(b *testing.B) {
	deleteThenRestore := func(r tree.Row, again bool) Change {
		if again {
			return Change{Upsert: []tree.Row{r}}
		}
		return Change{Delete: []tree.Row{r}}
	}
	otherZone := func(r tree.Row, again bool) Change {
		if !again {
			r.Value = tree.Value{word.Of(1 + r.Value[0].Lo%2)}
		}
		return Change{Upsert: []tree.Row{r}}
	}
	wrongPort := func(r tree.Row, _ bool) Change {
		r.Value = tree.Value{word.Of(r.Value[0].Lo + 1)}
		return Change{Upsert: []tree.Row{r}}
	}
	for _, hosts := range []int{1000, 100_000} {
		b.Run(fmt.Sprint(hosts, " hosts"), func(b *testing.B) {
			start := generatedCampus(b, hosts)
			for _, kind := range []struct {
				name, function string
				valid          bool
				change         func(r tree.Row, again bool) Change
			}{
				{"host", "isHost", true, deleteThenRestore},
				{"permit", "acl", true, deleteThenRestore},
				{"gateway", "gatewayOf", true, otherZone},
				{"rejected", "portOf", false, wrongPort},
			} {
				b.Run(kind.name, func(b *testing.B) {
					s, f, random := start, named(start.Design(), kind.function), rand.New(rand.NewPCG(1, 1))
					rows := slices.Collect(s.Table(f).Rows())
					var times []time.Duration
					var row tree.Row
					for b.Loop() {
						again := len(times)%2 == 1
						if !again || !kind.valid {
							row = rows[random.IntN(len(rows))].Row
						}
						change := kind.change(row, again)
						change.Func = f
						began := time.Now()
						next, _, report, err := s.Update(b.Context(), []Change{change})
						times = append(times, time.Since(began))
						if err != nil || (next != nil) != kind.valid {
							b.Fatal(err, report)
						}
						if next != nil {
							s = next
						}
					}
					slices.Sort(times)
					b.ReportMetric(float64(times[len(times)/2].Microseconds()), "µs-median")
					b.ReportMetric(float64(times[len(times)*99/100].Microseconds()), "µs-p99")
					b.ReportMetric(float64(times[len(times)-1].Microseconds()), "µs-worst")
				})
			}
		})
	}
}
