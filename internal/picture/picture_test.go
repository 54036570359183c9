package picture

import (
	"bytes"
	"encoding/xml"
	"fmt"
	"math"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"coconet/internal/config"
	"coconet/internal/project"
	"coconet/internal/topology"
	"coconet/internal/tree"
	"coconet/lang"
)

func load(t *testing.T, name string) *topology.Topology {
	t.Helper()
	parsed, err := lang.Load(filepath.Join("testdata", name+".ccn"))
	if err != nil {
		t.Fatal(err)
	}
	design := tree.Unwrap((*tree.Handle)(parsed))
	snapshot, err := config.Load(t.Context(), design, design.Last().Index)
	if err != nil {
		t.Fatal(err)
	}
	network, _, err := project.Settings{}.Network(t.Context(), snapshot)
	if err != nil {
		t.Fatal(err)
	}
	return network
}

type rect struct {
	X      float64 `xml:"x,attr"`
	Y      float64 `xml:"y,attr"`
	Width  float64 `xml:"width,attr"`
	Height float64 `xml:"height,attr"`
}

func (r rect) holds(x, y float64) bool {
	return math.Abs(x-r.X-r.Width/2) <= r.Width/2+1 && math.Abs(y-r.Y-r.Height/2) <= r.Height/2+1
}

type path struct {
	D     string `xml:"d,attr"`
	Dash  string `xml:"stroke-dasharray,attr"`
	Title string `xml:"title"`
}

// read takes a picture apart as a viewer would.
func read(t *testing.T, text []byte) (view rect, boxes map[string]rect, paths []path) {
	var svg struct {
		ViewBox string `xml:"viewBox,attr"`
		Groups  []struct {
			Title string `xml:"title"`
			Rect  rect   `xml:"rect"`
			Paths []path `xml:"path"`
		} `xml:"g"`
	}
	if err := xml.Unmarshal(text, &svg); err != nil {
		t.Fatal(err)
	}
	if _, err := fmt.Sscan(svg.ViewBox, &view.X, &view.Y, &view.Width, &view.Height); err != nil {
		t.Fatal(err)
	}
	boxes = map[string]rect{}
	for _, g := range svg.Groups[1:] {
		boxes[g.Title] = g.Rect
	}
	return view, boxes, svg.Groups[0].Paths
}

var designs = []struct {
	name                  string
	nodes, links, tunnels int
}{{"fat-tree", 36, 48, 0}, {"tunnels", 40, 45, 10}, {"wan", 56, 63, 0}, {"odd", 8, 12, 0}}

func TestSVGShowsEachNodeAndLinkOnAPage(t *testing.T) {
	for _, c := range designs {
		t.Run(c.name, func(t *testing.T) {
			text := SVG(load(t, c.name))
			if !bytes.Equal(text, SVG(load(t, c.name))) {
				t.Error("two pictures differ")
			}
			view, boxes, paths := read(t, text)
			if len(boxes) != c.nodes || len(paths) != c.links || view.Width > 1.1*pageWidth {
				t.Errorf("%d boxes and %d lines, %v wide", len(boxes), len(paths), view.Width)
			}
			for name, a := range boxes {
				if !view.holds(a.X, a.Y) || !view.holds(a.X+a.Width, a.Y+a.Height) {
					t.Errorf("%s is out of view", name)
				}
				for other, b := range boxes {
					if name < other && a.X < b.X+b.Width && b.X < a.X+a.Width && a.Y < b.Y+b.Height && b.Y < a.Y+a.Height {
						t.Errorf("%s covers %s", name, other)
					}
				}
			}
			dashed, drawn := 0, map[string]bool{}
			for _, p := range paths {
				numbers := strings.FieldsFunc(p.D, func(r rune) bool { return strings.ContainsRune("MLQC ", r) })
				var x1, y1, x2, y2 float64
				if _, err := fmt.Sscan(strings.Join(slices.Concat(numbers[:2], numbers[len(numbers)-2:]), " "), &x1, &y1, &x2, &y2); err != nil {
					t.Fatal(err)
				}
				ends := strings.FieldsFunc(p.Title, func(r rune) bool { return strings.ContainsRune(": -", r) })
				a, b := boxes[ends[0]], boxes[ends[2]]
				if joins := a.holds(x1, y1) && b.holds(x2, y2) || b.holds(x1, y1) && a.holds(x2, y2); !joins || drawn[p.D] {
					t.Errorf("the line for %s misses its boxes, or hides another: %s", p.Title, p.D)
				}
				if drawn[p.D] = true; p.Dash != "" {
					dashed++
				}
			}
			if dashed != c.tunnels {
				t.Errorf("%d lines are dashed", dashed)
			}
		})
	}
}

func TestFatTreeKeepsItsTiersAndPods(t *testing.T) {
	_, boxes, _ := read(t, SVG(load(t, "fat-tree")))
	for i := range 7 {
		at := func(kind string, i int) rect { return boxes[fmt.Sprintf("%s_%d_%d", kind, i/2, i%2)] }
		if at("Agg", i).X >= at("Agg", i+1).X || at("Edge", i).X >= at("Edge", i+1).X {
			t.Errorf("switch %d is not left of the next", i)
		}
		if boxes["Core_0"].Y >= at("Agg", i).Y || at("Agg", i).Y >= at("Edge", i).Y {
			t.Errorf("switch %d is in the wrong row", i)
		}
	}
}

func TestGraphvizReadsDOT(t *testing.T) {
	if _, err := exec.LookPath("dot"); err != nil {
		t.Skip("Graphviz is not installed")
	}
	for _, c := range designs {
		cmd := exec.CommandContext(t.Context(), "dot", "-Tplain")
		cmd.Stdin = bytes.NewReader(DOT(load(t, c.name)))
		text, err := cmd.CombinedOutput()
		count := func(word string) int { return bytes.Count(text, []byte(word)) }
		if err != nil || count("\nnode ") != c.nodes || count("\nedge ") != c.links || count(" dashed ") != c.tunnels {
			t.Errorf("%s: %v\n%s", c.name, err, text)
		}
	}
}
