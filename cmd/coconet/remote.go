package main

import (
	"cmp"
	"crypto/tls"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"coconet/internal/api"
	"coconet/internal/daemon"
	"coconet/internal/diag"
)

var defaultAPI = daemon.Defaults().API

// remote is the flags of the commands that talk to a controller.
type remote struct {
	urls, tokenFile, ca string
	insecure            bool
	wait                time.Duration
}

func (r *remote) declareRemote(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringVar(&r.urls, "api", "", "the controller's `URL`, or several with commas between (default $COCONET_API, or http://"+defaultAPI+")")
	flags.StringVar(&r.tokenFile, "token-file", "", "the `FILE` that holds the token (default $COCONET_TOKEN_FILE)")
	flags.StringVar(&r.ca, "ca", "", "trust the authority in this PEM `FILE`, and not the system's")
	flags.BoolVar(&r.insecure, "insecure", false, "allow plain HTTP beyond loopback")
	flags.Var(newChecked(&r.wait, "15s", parseTime), "wait", "the most `TIME` to wait for a controller to lead")
}

func (r *remote) client() (*api.Client, error) {
	misuse := func(format string, args ...any) *diag.Diagnostic {
		return diag.Errorf(diag.Span{}, "usage", format, args...)
	}
	transport := http.DefaultTransport.(*http.Transport).Clone()
	// A redirect would turn a push into a GET, or take the token elsewhere.
	stay := func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	c := &api.Client{Wait: r.wait, HTTP: &http.Client{Transport: transport, CheckRedirect: stay}}
	for text := range strings.SplitSeq(cmp.Or(r.urls, os.Getenv("COCONET_API"), defaultAPI), ",") {
		if text = strings.TrimSpace(text); !strings.Contains(text, "://") {
			text = map[bool]string{false: "http://", true: "https://"}[r.ca != ""] + text
		}
		u, err := url.Parse(text)
		if err != nil || u.Hostname() == "" || u.Scheme != "http" && u.Scheme != "https" || u.RawQuery != "" || u.Fragment != "" {
			return nil, misuse("--api %s is not a URL such as http://%s", text, defaultAPI)
		} else if u.Scheme == "http" && !daemon.IsLoopback(u.Hostname()) && !r.insecure {
			return nil, misuse("%s would send the token over the network in the clear", text).Notef("help", "use https, or --insecure")
		}
		c.URLs = append(c.URLs, text)
	}
	var err error
	if r.ca != "" {
		transport.TLSClientConfig = &tls.Config{}
		if transport.TLSClientConfig.RootCAs, err = loadAuthority(r.ca); err != nil {
			return nil, err
		}
	}
	path := cmp.Or(r.tokenFile, os.Getenv("COCONET_TOKEN_FILE"))
	if path == "" {
		return nil, misuse("the controller needs a token").Notef("help", "give --token-file DIR/%s, where DIR is its state folder", api.TokenFile)
	}
	c.Token, err = api.ReadSecret(path)
	return c, err
}

// withClient is the RunE of a command that talks to a controller.
func (r *remote) withClient(run func(cmd *cobra.Command, c *api.Client) error) func(*cobra.Command, []string) error {
	return func(cmd *cobra.Command, _ []string) error {
		c, err := r.client()
		if err != nil {
			return err
		}
		return run(cmd, c)
	}
}

func parseRevision(text string) (uint64, error) {
	n, err := strconv.ParseUint(text, 10, 63)
	if err != nil || n == 0 {
		return 0, errors.New("a revision is a number from 1 up, as coconet history shows")
	}
	return n, nil
}

// revisionArgs takes one revision, and then as many more as there are places for.
func revisionArgs(into ...*uint64) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) (err error) {
		if len(args) == 0 {
			return fmt.Errorf("%s needs a revision, as coconet history shows", cmd.Name())
		} else if len(args) > len(into) {
			return fmt.Errorf("%q is one argument too many", args[len(into)])
		}
		for i := 0; i < len(args) && err == nil; i++ {
			*into[i], err = parseRevision(args[i])
		}
		return err
	}
}
