package e2e

import (
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"coconet/internal/corpus"
	"coconet/internal/lab/bmv2"
	"coconet/internal/lab/bmv2/bmv2test"
)

// p4Lab shares the user's cache, since p4c takes seconds for each program.
func p4Lab(t *testing.T, design string, loader bmv2.Loader, flags ...string) *runningLab {
	t.Helper()
	bmv2test.Need(t, loader)
	cmd := command(t, "coconet", append([]string{"lab", design, "--name", programs + t.Name(), "--skip-proofs", "--format", "json", "--target", "p4", "--load", string(loader)}, flags...)...)
	cmd.Env = os.Environ()
	l := awaitLab(t, cmd)
	l.design = design
	return l
}

func TestRealTrafficOnTheCampusOnBMv2(t *testing.T) {
	l := p4Lab(t, campus(t, "campus.ccn"), bmv2.CLI, "--config", campus(t, "campus.hcl"))
	l.serve(t, "10.0.2.2", "10.0.2.2")
	l.wantTraffic(t, "10.0.1.4", "10.0.2.2", true)
	l.wantTraffic(t, "10.0.3.1", "10.0.2.2", false)
	for flags, other := range map[string]bool{"--target p4": false, "--target p4 --load cli": false, "--target p4 --load p4runtime": true, "--target openflow": true} {
		args := append(append([]string{"lab", "exec", l.design, "10.0.1.1", "--name", programs + t.Name()}, strings.Fields(flags)...), "--", "true")
		if output, err := command(t, "coconet", args...).CombinedOutput(); (err != nil) != other || strings.Contains(string(output), "other-lab") != other {
			t.Errorf("exec %s: %v\n%s", flags, err, output)
		}
	}
	l.wantNothingLeft(t, syscall.SIGKILL, -1, "10.0.1.1", "10.0.1.1")
}

func TestRealTrafficThroughTunnelsOnBMv2(t *testing.T) {
	l := p4Lab(t, filepath.Join(corpus.Root(t), "backend/openflow/testdata/cases/tunnels.ccn"), bmv2.P4Runtime)
	to := l.address("Host[2,1]")
	l.serve(t, "Host[2,1]", to)
	l.wantTraffic(t, "Host[0,1]", to, true)
	l.wantNothingLeft(t, syscall.SIGINT, 0, "Host[0,1]", l.address("Host[0,1]"))
}

func TestLabTestOnBMv2(t *testing.T) {
	bmv2test.Need(t, bmv2.CLI)
	cmd := command(t, "coconet", "lab", "test", campus(t, "campus.ccn"), "--config", campus(t, "campus.hcl"), "--skip-proofs", "--frames", "400", "--target", "p4")
	cmd.Env = os.Environ()
	if output, err := cmd.CombinedOutput(); err != nil || !strings.Contains(string(output), "connects 88 pairs; 88 were tried with a witness, and frames passed between 88") {
		t.Errorf("%v\n%s", err, output)
	}
}

func TestP4LabNamesAMissingTool(t *testing.T) {
	for _, args := range [][]string{{"lab"}, {"lab", "test"}} {
		cmd := command(t, "coconet", append(args, campus(t, "campus.ccn"), "--config", campus(t, "campus.hcl"), "--target", "p4")...)
		cmd.Env = append(cmd.Env, "PATH="+t.TempDir())
		if output, err := cmd.CombinedOutput(); cmd.ProcessState.ExitCode() != 4 || !strings.Contains(string(output), "p4c-bm2-ss is not on PATH") {
			t.Errorf("%s: %v\n%s", args, err, output)
		}
	}
}

func TestAPushReachesBMv2(t *testing.T) {
	p4Lab(t, campus(t, "campus.ccn"), bmv2.P4Runtime, "--config", campus(t, "campus.hcl"), "--live", "--api", ":0", "--consistency", "switch").wantPushToArrive(t, "each switch")
}
