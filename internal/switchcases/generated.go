package switchcases

import (
	"fmt"
	"net/netip"
	"strings"
)

// numbering has a case for each logical port that some target lacks or reserves, and for those that map to one.
func numbering() (cases []Case) {
	for _, port := range []int{0, 255, 256, 509, 510, 511, 512, 65278, 65279, 65536} {
		cases = append(cases, Case{
			Name:      fmt.Sprint("logical port ", port),
			Ports:     []int{1, 2, port},
			Packet:    "uint<32> dstIP",
			Body:      fmt.Sprintf("if pkt.dstIP == 10.0.0.1 then send Out[%d] else if port == %[1]d then send Out[2]", port),
			MayRefuse: true,
			Trials: []Trial{
				passes("to it", 1, udp("10.0.0.1", 7), port),
				passes("from it", port, udp("10.0.0.2", 7), 2),
				passes("from it and back", port, udp("10.0.0.1", 7), port),
				dropped("from another", 1, udp("10.0.0.2", 7)),
			},
		})
	}
	return cases
}

func growing() []Case {
	cases := []Case{largeTable()}
	for _, size := range []int{1, 2, 4, 8, 16, 32, 64} {
		cases = append(cases, sourceInSet(size))
	}
	return cases
}

// sourceInSet spaces its prefixes out, so that no two can be merged.
func sourceInSet(size int) Case {
	const fixedRules = 48
	var rows []string
	var trials []Trial
	for i := range size {
		inside, outside := fmt.Sprintf("10.%d.255.1", 3*i), fmt.Sprintf("10.%d.0.1", 3*i+1)
		rows = append(rows, fmt.Sprintf(`{"ip": "10.%d.0.0/16", "value": true}`, 3*i))
		trials = append(trials,
			passes(inside+" to "+outside, 0, udp(outside, 7).from(inside), 1),
			dropped("the first prefix to "+inside, 0, udp(inside, 7).from("10.0.0.1")),
			dropped("from "+outside, 0, udp("172.16.0.1", 7).from(outside)))
	}
	return Case{
		Name:     fmt.Sprintf("source in and destination not in %d prefixes", size),
		Packet:   "uint<32> srcIP, uint<32> dstIP",
		Decls:    "function listed(uint<32> ip): bool",
		Rows:     `{"rdf": {"listed": {"rows": [` + strings.Join(rows, ",\n") + `]}}}`,
		Body:     "filter listed(pkt.srcIP) and not listed(pkt.dstIP); send Out[1]",
		MaxRules: 6*size + fixedRules, // a single table repeats the sources for each arrival port
		Trials:   trials,
	}
}

// largeTable has more rows than there are priorities, all inside two nested prefixes that disagree with them.
func largeTable() Case {
	const hosts = 66000
	address := func(n int) string { return netip.AddrFrom4([4]byte{10, byte(n >> 16), byte(n >> 8), byte(n)}).String() }
	rows := []string{`{"ip": "10.0.0.0/8", "value": 3}`, `{"ip": "10.1.0.0/16", "value": 4}`}
	for i := range hosts {
		rows = append(rows, fmt.Sprintf(`{"ip": %q, "value": %d}`, address(3*i), 1+i%2))
	}
	trials := []Trial{
		passes("between rows", 0, udp("10.0.0.1", 7), 3),
		passes("between rows, in the inner prefix", 0, udp("10.1.0.0", 7), 4),
		passes("after the last row", 0, udp(address(3*hosts), 7), 3),
		dropped("outside both prefixes", 0, udp("11.0.0.0", 7)),
	}
	for _, i := range []int{0, 1, 21846, 32767, 32768, 65534, 65535, 65536, hosts - 1} {
		trials = append(trials, passes(fmt.Sprint("row ", i), 0, udp(address(3*i), 7), 1+i%2))
	}
	return Case{
		Name:       "more than 65535 rules in one table",
		Ports:      []int{0, 1, 2, 3, 4},
		Packet:     "uint<32> dstIP",
		Decls:      "function portOf(uint<32> ip): Port",
		Rows:       `{"rdf": {"portOf": {"default": 9, "rows": [` + strings.Join(rows, ",\n") + `]}}}`,
		Body:       "filter port == 0; send Out[portOf(pkt.dstIP)]",
		Tables:     "function \"portOf\" {\n match = \"lpm\"\n size = 70000\n}",
		TableAbove: 65535,
		Trials:     trials,
	}
}
