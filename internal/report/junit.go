package report

import (
	"cmp"
	"encoding/xml"
	"fmt"
	"io"
	"slices"

	"coconet/internal/diag"
)

type junitCounts struct {
	Tests    int `xml:"tests,attr"`
	Failures int `xml:"failures,attr"`
	Errors   int `xml:"errors,attr"`
}

type junitSuites struct {
	XMLName xml.Name `xml:"testsuites"`
	junitCounts
	Suite junitSuite `xml:"testsuite"`
}

type junitSuite struct {
	Name string `xml:"name,attr"`
	junitCounts
	Cases []junitCase `xml:"testcase"`
}

type junitCase struct {
	Class    string        `xml:"classname,attr"`
	Name     string        `xml:"name,attr"`
	Time     string        `xml:"time,attr"`
	Failure  *junitProblem `xml:"failure"`
	Error    *junitProblem `xml:"error"`
	Warnings string        `xml:"system-err,omitempty"`
}

type junitProblem struct {
	Type    string `xml:"type,attr"`
	Message string `xml:"message,attr"`
	Text    string `xml:",chardata"`
}

// JUnit writes a test case for each Case, and one for each diagnostic that
// belongs to none, so that a run that fails never reads as all green.
func JUnit(w io.Writer, run Run) error {
	suite := junitSuite{Name: cmp.Or(run.Design, "coconet")}
	for _, c := range slices.Concat(run.Cases, strays(run)) {
		// Readers merge the cases of several reports by class and name.
		test := junitCase{Class: suite.Name + ": " + c.Group, Name: c.Name, Time: fmt.Sprintf("%.3f", c.Time.Seconds())}
		switch c.Failure {
		case "":
			test.Warnings = c.Diagnostics.Error()
		case diag.Refuted:
			test.Failure = problem(c)
			suite.Failures++
		default:
			test.Error = problem(c)
			suite.Errors++
		}
		suite.Cases = append(suite.Cases, test)
	}
	suite.Tests = len(suite.Cases)
	text, err := xml.MarshalIndent(junitSuites{junitCounts: suite.junitCounts, Suite: suite}, "", "  ")
	if err != nil {
		return err
	}
	_, err = fmt.Fprintf(w, "%s%s\n", xml.Header, text)
	return err
}

func problem(c Case) *junitProblem {
	p := &junitProblem{Type: string(c.Failure), Message: string(c.Failure), Text: c.Diagnostics.Error()}
	if i := slices.IndexFunc(c.Diagnostics, func(d *diag.Diagnostic) bool { return d.Severity == c.Failure }); i >= 0 {
		p.Type, p.Message = c.Diagnostics[i].Code, c.Diagnostics[i].Message
	}
	return p
}

func strays(run Run) []Case {
	owned := map[string]bool{}
	for _, c := range run.Cases {
		for _, d := range c.Diagnostics {
			owned[d.Error()] = true
		}
	}
	var cases []Case
	for _, d := range run.Diagnostics {
		if owned[d.Error()] {
			continue
		}
		c := Case{Group: "run", Name: d.Code, Diagnostics: diag.List{d}}
		if d.Span.File != nil {
			c.Name += " at " + d.Span.String()
		}
		if d.Severity != diag.Warning {
			c.Failure = d.Severity
		}
		cases = append(cases, c)
	}
	return cases
}
