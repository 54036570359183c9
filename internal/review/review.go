// Package review writes the page for a design review. A design, its verdicts and
// perhaps a configuration go in; one HTML file that needs nothing else comes out.
//
// Text from the user's files reaches the page only through html/template, the
// escaping of package picture, or the script's textContent.
package review

import (
	"bytes"
	"context"
	"crypto/sha256"
	_ "embed"
	"encoding/base64"
	"fmt"
	"html/template"
	"path/filepath"
	"time"

	"coconet/internal/config"
	"coconet/internal/external"
	"coconet/internal/project"
	"coconet/internal/tree"
	"coconet/refine"
)

var (
	//go:embed page.html.tmpl
	markup string
	//go:embed page.css
	style string
	//go:embed page.js
	script string
)

// Input is what a page is about.
type Input struct {
	Design        *tree.Design
	Proofs        *refine.Report
	Configuration *Configuration // nil if there is none
}

// Configuration is a configuration that has been checked against the assumptions.
type Configuration struct {
	Files     []string
	Snapshot  *config.Snapshot
	Settings  project.Settings
	Unmet     error         // what that check said; nil if nothing failed
	P4        bool          // count the entries of P4 tables, and not OpenFlow rules
	ReachTime time.Duration // after which reachability is undecided
}

type page struct {
	Title, Policy string
	Style         template.CSS
	Script        template.JS

	Verdict, Headline string
	Proved, Claims    int
	Levels            []*level
	Findings          []*finding
	Assumptions       []*assumption
	Sources           *sources

	*Configuration
	Network *network
	Access  *access
}

// Page is the whole file. A part that cannot be worked out says why in its place, so
// the error is for the end of ctx.
func Page(ctx context.Context, in Input) ([]byte, error) {
	p := &page{
		Title:  filepath.Base(in.Design.Files[0].Name),
		Policy: fmt.Sprintf("default-src 'none'; style-src %s; script-src %s; base-uri 'none'; form-action 'none'", digest(style), digest(script)),
		Style:  template.CSS(style), Script: template.JS(script),
		Sources: newSources(in.Design), Configuration: in.Configuration,
	}
	p.addLevels(in.Design)
	p.addAssumptions(in.Design)
	for _, r := range in.Proofs.Results {
		p.addResult(in.Design, r)
	}
	if c := in.Configuration; c != nil {
		p.addUnmet(c.Unmet)
		p.addUnmet(external.Unchecked(c.Snapshot).Err())
		p.Network, p.Access = newNetwork(ctx, c), newAccess(ctx, c)
	}
	p.sumUp()
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	parsed, err := template.New("page").Funcs(template.FuncMap{"count": count}).Parse(markup)
	if err != nil {
		return nil, err
	}
	var text bytes.Buffer
	err = parsed.Execute(&text, p)
	return bytes.ToValidUTF8(text.Bytes(), []byte("\uFFFD")), err
}

// digest names an inline script or style sheet in a Content-Security-Policy.
func digest(text string) string {
	sum := sha256.Sum256([]byte(text))
	return "'sha256-" + base64.StdEncoding.EncodeToString(sum[:]) + "'"
}

func count(n int, one, many string) string {
	if n == 1 {
		return "1 " + one
	}
	return fmt.Sprint(n, " ", many)
}
