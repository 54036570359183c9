package campus

import (
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"strings"

	"coconet/internal/diag"
)

// Form is a way to keep a configuration.
type Form string

const (
	CCN  Form = "ccn"
	JSON Form = "json"
	CSV  Form = "csv" // tables, and the HCL that names them
)

// Write puts the configuration in dir, and returns the file to load.
func (c *Campus) Write(dir string, form Form) (string, error) {
	var files [][2]string // names and texts, the one to load first
	switch form {
	case CCN:
		files = [][2]string{{"campus.cfg.ccn", c.CCN()}}
	case JSON:
		files = [][2]string{{"campus.json", c.JSON()}}
	case CSV:
		files = c.tables()
	default:
		return "", diag.Errorf(diag.Span{}, "usage", "the form must be ccn, json or csv, not %q", form)
	}
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return "", diag.Environmentf("%w", err)
	}
	for _, f := range files {
		if err := os.WriteFile(filepath.Join(dir, f[0]), []byte(f[1]), 0o666); err != nil {
			return "", diag.Environmentf("%w", err)
		}
	}
	return filepath.Join(dir, files[0][0]), nil
}

// allowed lists each source and destination that the policy lets through, once.
func (c *Campus) allowed() [][2]netip.Prefix {
	var pairs [][2]netip.Prefix
	seen := map[[2]netip.Prefix]bool{}
	for _, p := range c.permits {
		for _, pair := range [][2]netip.Prefix{{p.client, p.service}, {p.service, p.client}} {
			if !seen[pair] {
				seen[pair], pairs = true, append(pairs, pair)
			}
		}
	}
	return pairs
}

func (c *Campus) gatewayRules() (mayLeave, mayEnter string) {
	return fmt.Sprintf("p.dstIP in %s or acl(p)", c.subnets[0]), fmt.Sprintf("not (p.dstIP in %s) or acl(p)", c.subnets[0])
}

// JSON is the configuration as rows, but for the two formulas that share out the policy.
func (c *Campus) JSON() string {
	var b strings.Builder
	table := func(name string, rows int, row func(i int) string) {
		fmt.Fprintf(&b, "  %q: {\"rows\": [", name)
		for i := range rows {
			if i > 0 {
				b.WriteByte(',')
			}
			fmt.Fprintf(&b, "\n    {%s}", row(i))
		}
		b.WriteString("\n  ]},\n")
	}
	hosts := func(name, format string) {
		table(name, len(c.Hosts), func(i int) string { return fmt.Sprintf(format, c.Hosts[i].Addr, c.Hosts[i].Zone, c.Hosts[i].Port) })
	}
	b.WriteString("{\"rdf\": {\n")
	hosts("isHost", `"addr": "%[1]s", "value": true`)
	hosts("zoneOf", `"addr": "%[1]s", "value": %[2]d`)
	hosts("portOf", `"addr": "%[1]s", "value": %[3]d`)
	hosts("hostAt", `"zone": %[2]d, "port": %[3]d, "value": "%[1]s"`)
	table("isZone", c.zones, func(i int) string { return fmt.Sprintf(`"zone": %d, "value": true`, i+1) })
	table("subnetOf", len(c.subnets), func(i int) string { return fmt.Sprintf(`"addr": "%s", "value": %d`, c.subnets[i], i+1) })
	table("gatewayOf", len(c.subnets), func(i int) string { return fmt.Sprintf(`"subnet": %d, "value": %d`, i+1, c.gateways[i]) })
	pairs := c.allowed()
	table("acl", len(pairs), func(i int) string {
		return fmt.Sprintf(`"p.srcIP": "%s", "p.dstIP": "%s", "value": true`, pairs[i][0], pairs[i][1])
	})
	mayLeave, mayEnter := c.gatewayRules()
	fmt.Fprintf(&b, "  \"mayLeave\": {\"expr\": %q},\n  \"mayEnter\": {\"expr\": %q}\n}}\n", mayLeave, mayEnter)
	return b.String()
}

func (c *Campus) tables() [][2]string {
	var hosts, subnets, acl strings.Builder
	hosts.WriteString("addr,zone,port\n")
	for _, h := range c.Hosts {
		fmt.Fprintf(&hosts, "%s,%d,%d\n", h.Addr, h.Zone, h.Port)
	}
	subnets.WriteString("subnet,addr,gateway\n")
	for i, prefix := range c.subnets {
		fmt.Fprintf(&subnets, "%d,%s,%d\n", i+1, prefix, c.gateways[i])
	}
	acl.WriteString("p.srcIP,p.dstIP,value\n")
	for _, pair := range c.allowed() {
		fmt.Fprintf(&acl, "%s,%s,true\n", pair[0], pair[1])
	}
	var b strings.Builder
	table := func(name, file, value string) {
		fmt.Fprintf(&b, "rdf %q {\n  csv = %q\n  %s\n}\n\n", name, file, value)
	}
	table("isHost", "hosts.csv", "value = true")
	table("zoneOf", "hosts.csv", `columns = { value = "zone" }`)
	table("portOf", "hosts.csv", `columns = { value = "port" }`)
	table("hostAt", "hosts.csv", `columns = { value = "addr" }`)
	table("subnetOf", "subnets.csv", `columns = { value = "subnet" }`)
	table("gatewayOf", "subnets.csv", `columns = { value = "gateway" }`)
	mayLeave, mayEnter := c.gatewayRules()
	fmt.Fprintf(&b, `rdf "isZone"   { rows = [{ zone = "1..%d", value = true }] }
rdf "acl"      { csv = "acl.csv" }
rdf "mayLeave" { expr = %q }
rdf "mayEnter" { expr = %q }
`, c.zones, mayLeave, mayEnter)
	return [][2]string{{"campus.hcl", b.String()}, {"hosts.csv", hosts.String()}, {"subnets.csv", subnets.String()}, {"acl.csv", acl.String()}}
}
