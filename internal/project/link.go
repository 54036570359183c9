package project

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/hashicorp/hcl/v2"
	"github.com/hashicorp/hcl/v2/hclsyntax"

	"coconet/internal/diag"
	"coconet/internal/tree"
)

// Link says which row of the configuration follows the state of each port of a role.
type Link struct {
	Role   *tree.Role
	Keys   []*tree.Var // the role's, as Call reads them
	Call   *tree.Call  // of an open function that gives a bool
	WhenUp bool
}

// linkBlock is a link block, whose text needs the design to be checked.
type linkBlock struct {
	role, call string
	at, callAt diag.Span
	whenUp     bool
}

func readLink(r *reader, role string, at diag.Span, body *hclsyntax.Body) linkBlock {
	b := linkBlock{role: role, at: at}
	read := func(whenUp bool) func(hcl.Expression) {
		return func(e hcl.Expression) {
			b.whenUp = whenUp
			b.call, b.callAt = r.word(e)
		}
	}
	r.body(body, schema{attributes: map[string]func(hcl.Expression){"up": read(true), "down": read(false)}})
	if len(body.Attributes) != 1 {
		r.errorf(at, "bad-setting", `a link block has either up or down, as in: down = "isCut(site, port)"`)
	}
	return b
}

func (s *Settings) resolveLinks(design *tree.Design, blocks []linkBlock) (faults diag.List) {
	var roles []*tree.Role
	for _, node := range design.Last().Nodes {
		for _, port := range node.Ports {
			if node.Switch {
				roles = append(roles, port.In, port.Out)
			}
		}
	}
	for _, b := range blocks {
		i := slices.IndexFunc(roles, func(role *tree.Role) bool { return role.Name == b.role })
		if i < 0 {
			faults = append(faults, diag.Errorf(b.at, "unknown-port", "%s is not the role of a switch's port", b.role))
		} else if link, fault := b.resolve(design, roles[i]); fault != nil {
			faults = append(faults, fault)
		} else {
			s.Links = append(s.Links, link)
		}
	}
	return faults
}

// resolve checks the call as the body of a function of the role's keys.
func (b linkBlock) resolve(design *tree.Design, role *tree.Role) (Link, *diag.Diagnostic) {
	var params []string
	for _, key := range role.Keys {
		params = append(params, key.Type.String()+" "+key.Name)
	}
	file := &diag.File{Name: FileName, Text: fmt.Sprintf("function link_of_%s(%s): bool = %s", role.Name, strings.Join(params, ", "), b.call)}
	defs, err := design.Scope.Definitions(design.Last().Index, []*diag.File{file})
	if list, failed := errors.AsType[diag.List](err); failed {
		return Link{}, diag.Errorf(b.callAt, list[0].Code, "%s", list[0].Message).Notef("keys", "%s", strings.Join(params, ", "))
	}
	if len(defs) == 1 {
		if call, ok := defs[0].Body.(*tree.Call); ok && design.Last().Definitions[call.Func] == nil {
			return Link{role, defs[0].Params, call, b.whenUp}, nil
		}
	}
	return Link{}, diag.Errorf(b.callAt, "bad-setting", "this must be one call of a function that the configuration defines")
}
