// Package switchcases lists kinds of fault that compilers for switches are prone
// to. Each is a small design, frames to send, and the frames that must come out.
//
// The cases know no back end, and use no part of the compiler: the expected
// frames are spelt out here and encoded by gopacket. A back end's test compiles
// what Case.Write wrote, sends each Trial, and gives the result to Trial.Check.
package switchcases

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
)

// Case is one switch, with a host on each of its logical ports.
type Case struct {
	Name   string
	Ports  []int  // 0 to 3 if nil
	Packet string // the fields of Packet
	Decls  string // functions
	Body   string // of the input role, whose key is port, and which sends to Out
	Rows   string // a configuration in JSON, if Decls leaves a function open
	Tables string // the function blocks of a coconet.hcl, for a target whose tables have a kind and a size
	Trials []Trial

	CopiesFields bool // a target that cannot copy one field to another must refuse it
	MayRefuse    bool // its ports may be beyond a target, which must then refuse it
	MaxRules     int  // if not 0, the most rules that the switch may have
	TableAbove   int  // if not 0, one table must have more rules than this, or the case tests nothing
}

// Trial is a frame from the host on a logical port, and every copy that hosts must get.
type Trial struct {
	Name string
	From int
	Send Frame
	Want []Copy
}

// Copy is a frame for the host on a logical port.
type Copy struct {
	To    int
	Frame Frame
}

// Delivery is what a host did get.
type Delivery struct {
	Host string
	Data []byte
}

// Host is the node name of the host on a logical port. Its one port has the number 1.
func Host(port int) string { return "Host_" + strconv.Itoa(port) }

const star = `typedef uint<20> Port
typedef struct { %s } Packet
function isPort(Port port): bool = port in {%s}
%s
role HostOut[Port port] | isPort(port) = send In[port]
role HostIn[Port port] | isPort(port) = filter false
role Out[Port port] | isPort(port) = send HostIn[port]
role In[Port port] | isPort(port) = %s

host Host[Port port]((HostIn, HostOut))
switch Star[]((In, Out))
`

// Write puts the design and its configuration in dir, and returns their paths.
func (c Case) Write(dir string) (design string, configs []string, err error) {
	ports := "0..3"
	if c.Ports != nil {
		ports = strings.ReplaceAll(strings.Trim(fmt.Sprint(c.Ports), "[]"), " ", ", ")
	}
	if c.Rows != "" {
		configs = []string{filepath.Join(dir, "rows.json")}
		err = os.WriteFile(configs[0], []byte(c.Rows), 0o600)
	}
	design = filepath.Join(dir, "design.ccn")
	return design, configs, errors.Join(err, os.WriteFile(design, fmt.Appendf(nil, star, c.Packet, ports, c.Decls, c.Body), 0o600))
}

// Check demands exactly the wanted copies, byte for byte and in any order, with sound checksums.
func (t Trial) Check(got []Delivery) error {
	var gotLines, wantLines []string
	for _, d := range got {
		if err := verifyChecksums(d.Data); err != nil {
			return fmt.Errorf("%s: %s got %s: %w", t.Name, d.Host, describe(d.Data), err)
		}
		gotLines = append(gotLines, "\n  "+d.Host+" "+describe(d.Data))
	}
	for _, c := range t.Want {
		data, err := c.Frame.Bytes()
		if err != nil {
			return err
		}
		wantLines = append(wantLines, "\n  "+Host(c.To)+" "+describe(data))
	}
	slices.Sort(gotLines)
	if slices.Sort(wantLines); !slices.Equal(gotLines, wantLines) {
		return fmt.Errorf("%s: got%s\nwant%s", t.Name, strings.Join(gotLines, ""), strings.Join(wantLines, ""))
	}
	return nil
}
