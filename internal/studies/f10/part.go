package f10

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// Kind is numbered as in the design's Part.
type Kind int

const (
	AggSwitch  Kind = 1 + iota // pod, number
	CoreSwitch                 // row, column
	EdgeCable                  // pod, edge switch, aggregation switch
	CoreCable                  // pod, aggregation switch, its uplink
)

var kindNames = []string{"agg", "core", "edge-cable", "core-cable"}

// Part is a switch or a cable. Z is 0 in a switch.
type Part struct {
	Kind    Kind
	X, Y, Z int
}

// IsCable tells a cable from a switch.
func (p Part) IsCable() bool { return p.Kind >= EdgeCable }

// ParsePart reads a part such as "agg:1,0" or "edge-cable:2,0,1".
func ParsePart(text string) (Part, error) {
	bad := fmt.Errorf("%q is none of agg:POD,N, core:ROW,COL, edge-cable:POD,EDGE,AGG and core-cable:POD,AGG,PORT, with numbers up to 255", text)
	name, list, _ := strings.Cut(text, ":")
	p, numbers := Part{Kind: Kind(1 + slices.Index(kindNames, name))}, strings.Split(list, ",")
	fields := []*int{&p.X, &p.Y}
	if p.IsCable() {
		fields = append(fields, &p.Z)
	}
	if p.Kind == 0 || len(numbers) != len(fields) {
		return Part{}, bad
	}
	for i, field := range fields {
		n, err := strconv.ParseUint(numbers[i], 10, 8)
		if err != nil {
			return Part{}, bad
		}
		*field = int(n)
	}
	return p, nil
}
