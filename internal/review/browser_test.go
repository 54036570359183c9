package review

import (
	"context"
	"fmt"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/cdproto/log"
	requests "github.com/chromedp/cdproto/network"
	"github.com/chromedp/cdproto/runtime"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"coconet/internal/flowgen"
)

// tab is a page in headless Chromium.
type tab struct {
	*testing.T
	ctx context.Context
}

// open shows a page, and fails the test if it ever writes to the console or asks for anything.
func open(t *testing.T, page []byte) tab {
	var program string
	for _, name := range []string{"chromium", "chromium-browser", "google-chrome"} {
		if program == "" {
			program, _ = exec.LookPath(name)
		}
	}
	if program == "" {
		t.Skip("chromium is not installed")
	}
	path := filepath.Join(t.TempDir(), "report.html")
	if err := os.WriteFile(path, page, 0o666); err != nil {
		t.Fatal(err)
	}
	// With no folder named, chromedp makes a fresh profile and removes it.
	options := []chromedp.ExecAllocatorOption{chromedp.ExecPath(program), chromedp.Headless, chromedp.WindowSize(1280, 900),
		chromedp.StartTimeout(time.Minute), chromedp.Flag("no-sandbox", os.Getuid() == 0)}
	for _, flag := range strings.Fields("disable-gpu disable-quic no-first-run disable-background-networking disable-component-update disable-sync disable-dev-shm-usage") {
		options = append(options, chromedp.Flag(flag, true))
	}
	ctx, stop := context.WithTimeout(context.Background(), 2*time.Minute)
	t.Cleanup(stop)
	ctx, stop = chromedp.NewExecAllocator(ctx, options...)
	t.Cleanup(stop)
	ctx, stop = chromedp.NewContext(ctx)
	t.Cleanup(stop)

	var mu sync.Mutex
	var heard []string
	err := chromedp.Listen(ctx, func(event any) {
		mu.Lock()
		defer mu.Unlock()
		switch e := event.(type) {
		case *requests.EventRequestWillBeSent:
			heard = append(heard, e.Request.URL)
		case *log.EventEntryAdded:
			heard = append(heard, e.Entry.Text)
		case *runtime.EventConsoleAPICalled:
			heard = append(heard, fmt.Sprint("console.", e.Type))
		case *runtime.EventExceptionThrown:
			heard = append(heard, fmt.Sprintf("%s at line %d", e.ExceptionDetails.Text, e.ExceptionDetails.LineNumber))
		}
	})
	if err != nil {
		t.Fatal(err)
	}
	address := (&url.URL{Scheme: "file", Path: path}).String()
	t.Cleanup(func() {
		mu.Lock()
		defer mu.Unlock()
		// The page's own request shows that requests are heard.
		if len(heard) != 1 || heard[0] != address {
			t.Errorf("want no message, and no request but for the page; got %q", heard)
		}
	})
	b := tab{t, ctx}
	b.do(chromedp.Navigate(address))
	return b
}

func (b tab) do(steps ...chromedp.Action[chromedp.Void]) {
	b.Helper()
	if err := chromedp.Do(b.ctx, steps...); err != nil {
		b.Fatal(err)
	}
}

func (b tab) click(selector string) { b.Helper(); b.do(chromedp.Click(chromedp.CSS(selector))) }

// expect compares the text of the visible elements that a selector finds.
func (b tab) expect(selector string, want ...string) {
	b.Helper()
	got, err := chromedp.Run(b.ctx, chromedp.Evaluate[[]string](fmt.Sprintf(
		`[...document.querySelectorAll(%q)].filter(e => e.checkVisibility()).map(e => e.textContent.trim())`, selector)))
	if err != nil || fmt.Sprintf("%q", got) != fmt.Sprintf("%q", want) {
		b.Errorf("%s: got %q (%v), want %q", selector, got, err, want)
	}
}

func TestClickThroughACounterexample(t *testing.T) {
	in := must(star{stem: awkwardStem, comment: awkwardComment, pin: awkwardPin, slip: true, hosts: 3}.load(t))
	b := open(t, must(Page(t.Context(), in)))
	b.expect("h1", awkwardStem+".ccn refuted")
	b.expect(".level .shape.new text", "In", "Out")
	b.expect(".level .shape.refined text", "HostOut")
	b.click(`.rung[href="#level0"]`)
	b.expect(".level .shape text", "HostOut", "HostIn")
	b.click(".rung.refuted")
	b.click(`#level1 td a[href^="#finding"]`)

	const upper, lower = ".finding:target .path:first-child ", ".finding:target .path:last-child "
	b.expect(".finding:target h4", "Level 0", "Level 1")
	b.expect(lower+".marked", "filter pkt.dstIP[7:0] > p;")
	b.expect(lower+".blamed small", "dropped here")
	b.click(lower + "li:first-child .hop")
	b.expect(lower+".marked", "role HostOut[IP4 a] | isHost(a) = send In[a[7:0]]")
	b.click(upper + "li:first-child .hop")
	b.expect(upper+".marked", "send HostIn[pkt.dstIP]")
	b.click("#assumptions a.place")
	b.expect("#source li:target", "assume oneSubnet(IP4 a) isHost(a) => a[31:8] == 24'h0a0000")
	b.expect("#source li:has(+ :target)", "// "+awkwardComment)
	b.expect("main img, main i")

	b.do(chromedp.Focus(chromedp.CSS("#reach-canvas")), chromedp.KeyEvent(kb.ArrowDown))
	b.expect("#reach-pair", "HostOut[10.0.0.2] does not reach HostIn[10.0.0.1]")
	b.do(chromedp.KeyEvent(kb.ArrowRight + kb.ArrowRight))
	b.expect("#reach-pair", "HostOut[10.0.0.2] reaches HostIn[10.0.0.3], as with dstIP=10.0.0.3")

	compiled := must(flowgen.Compile(t.Context(), in.Configuration.Snapshot, in.Configuration.Settings, nil))
	b.expect("#node-rows td:is(:first-child, .right)", awkwardPin, fmt.Sprint(len(code(compiled.Switches[0].Flows, "#"))))
	b.click("#node-hosts")
	b.do(chromedp.SendKeys(chromedp.CSS("#node-filter"), "0.0.2"))
	b.expect("#node-rows td:nth-child(2)", "Host[10.0.0.2]")
}
