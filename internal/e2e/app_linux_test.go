package e2e

import (
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"

	"coconet/internal/corpus"
	"coconet/internal/e2e/rig"
)

func needTools(t *testing.T, names ...string) {
	for _, name := range names {
		if _, err := exec.LookPath(name); err != nil {
			t.Skip(name, "is not installed")
		}
	}
}

// appLab is `coconet app run --lab` on a case study. The log is complete once the lab has stopped.
func appLab(t *testing.T, study string) (*runningLab, *strings.Builder) {
	needTools(t, "ping", "nsenter")
	file, log := filepath.Join(corpus.Root(t), "casestudies", "apps", study), &strings.Builder{}
	trial := command(t, "coconet", "lab", "exec", file, "nobody", "--", "true")
	if output, _ := trial.CombinedOutput(); strings.Contains(string(output), "needs network namespaces") {
		t.Skip("there can be no network namespaces here")
	} else if !strings.Contains(string(output), "unknown-host") {
		t.Fatalf("a lab for one program: %s", output)
	}
	cmd := command(t, "coconet", "app", "run", file, "--lab", "--trace", "--name", programs+t.Name(), "--format", "json")
	cmd.Stderr = log
	l := awaitLab(t, cmd)
	l.design = file
	return l, log
}

func (l *runningLab) pings(t *testing.T, from, to, wait string) bool {
	l.purge(t)
	return l.on(t, from, "ping", "-c", "1", "-W", wait, to).Run() == nil
}

func (l *runningLab) ofctl(t *testing.T, command, node string, args ...string) string {
	output, err := exec.Command("ovs-ofctl", append([]string{"-O", "OpenFlow13", command, "unix:" + filepath.Join(l.Dir, l.Bridges[node]+".mgmt")}, args...)...).CombinedOutput()
	if err != nil {
		t.Fatalf("%v: %s", err, output)
	}
	return string(output)
}

// purge empties the datapath's cache, which on a busy machine follows old rules well after new ones are confirmed.
func (l *runningLab) purge(t *testing.T) {
	t.Helper()
	if output, err := exec.Command("ovs-appctl", "-t", filepath.Join(l.Dir, "ovs-vswitchd.ctl"), "revalidator/purge").CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, output)
	}
}

// wantRulesToCarry pings while the controller is suspended, so that only rules can pass the packets.
func (l *runningLab) wantRulesToCarry(t *testing.T, from, to string) {
	t.Helper()
	var namespace string
	for _, h := range l.Hosts {
		if h.Name == from {
			namespace = h.Namespace
		}
	}
	l.purge(t)
	rig.Must(0, l.cmd.Process.Signal(syscall.SIGSTOP))(t)
	defer l.cmd.Process.Signal(syscall.SIGCONT)
	output, err := exec.Command("nsenter", "--net="+namespace, "ping", "-c", "5", "-i", "0.02", "-W", "10", to).CombinedOutput()
	if err != nil || !strings.Contains(string(output), " 5 received") {
		t.Errorf("without the controller: %v\n%s", err, output)
	}
}

func (l *runningLab) stop(t *testing.T) {
	if err := l.cmd.Process.Signal(syscall.SIGINT); err != nil || l.cmd.Wait() != nil || len(traces(l.Dir)) > 0 {
		t.Errorf("the lab ended with %v, and left %q", l.cmd.ProcessState, traces(l.Dir))
	}
}

func TestTheLearningSwitchCarriesPings(t *testing.T) {
	l, log := appLab(t, "learning.ctl")
	right := l.address("right")
	// The first request is flooded, and the second finds its receiver known.
	for range 2 {
		if !l.pings(t, "left", right, "10") {
			t.Error("left does not reach right")
		}
	}
	l.wantRulesToCarry(t, "left", right)
	l.stop(t)
	if text := log.String(); strings.Count(text, "forward to flood") != 2 || strings.Count(text, "install {") != 4 {
		t.Errorf("each of two switches should flood once, and get a rule for each way:\n%s", text)
	}
}

func TestTheFirewallLetsOnlyRepliesIn(t *testing.T) {
	l, log := appLab(t, "firewall.ctl")
	inside, outside := l.address("inside"), l.address("outside")
	if l.pings(t, "outside", inside, "0.5") {
		t.Error("the outsider got in first")
	}
	if !l.pings(t, "inside", outside, "10") {
		t.Error("the reply did not get in")
	}
	l.wantRulesToCarry(t, "inside", outside)
	l.wantRulesToCarry(t, "outside", inside)
	l.stop(t)
	var got []string
	for _, event := range regexp.MustCompile(`packet at port (\d).*"does":"(?:insert [^;]*; )?(\w*)`).FindAllStringSubmatch(log.String(), -1) {
		got = append(got, event[1]+" "+event[2])
	}
	if strings.Join(got, ",") != "2 nothing,1 forward,2 forward" || !strings.Contains(log.String(), `"does":"insert trusted(`) {
		t.Errorf("the handler should drop one packet, and forward one each way:\n%s", log)
	}
	if !strings.Contains(log.String(), `"address":"unix:/`) {
		t.Errorf("a switch's address should be the lab's socket:\n%s", log)
	}
}

func TestTheCampusForgetsARealHostAndLearnsIt(t *testing.T) {
	needTools(t, "ping")
	l := liveLab(t, campus(t, "campus.ccn"), "--config", campus(t, "learning.hcl"), "--live", "--api", ":0", "--app", campus(t, "learning.ctl"))
	await := func(comment string) {
		rig.Eventually(t, comment, func() bool {
			time.Sleep(50 * time.Millisecond)
			return strings.Contains(run(t, "coconet", "history", "--api", l.API, "--token-file", l.TokenFile), comment) &&
				!strings.Contains(run(t, "coconet", "status", "--api", l.API, "--token-file", l.TokenFile), "behind")
		})
	}
	l.ofctl(t, "mod-port", "Access_1", "2", "down")
	await("port 1 of Access[1] is down")
	l.ofctl(t, "mod-port", "Access_1", "2", "up")
	if l.pings(t, "10.0.2.1", "10.0.1.1", "0.3") {
		t.Error("a host that is forgotten gets traffic")
	}
	rig.Eventually(t, "the host is back", func() bool { return l.pings(t, "10.0.1.1", "10.0.2.1", "0.3") })
	await("port 1 of Access[1] has a packet")
	l.stop(t)
}
