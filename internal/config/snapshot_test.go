package config

import (
	"context"
	"errors"
	"fmt"
	"os"
	"strings"
	"testing"

	"coconet/internal/diag"
	"coconet/internal/notation"
	"coconet/internal/tree"
	"coconet/internal/word"
	"coconet/lang"
)

const prelude = "typedef uint<32> IP4\ntypedef struct {IP4 dstIP} Packet\n"

func parse(t testing.TB, text string) *tree.Design {
	t.Helper()
	d, err := lang.Parse("design.ccn", []byte(prelude+text))
	if err != nil {
		t.Fatal(err)
	}
	return tree.Unwrap((*tree.Handle)(d))
}

func loadAt(t *testing.T, d *tree.Design, level int, config string) (*Snapshot, error) {
	t.Helper()
	t.Chdir(t.TempDir())
	if err := os.WriteFile("site.ccn", []byte(config), 0o600); err != nil {
		t.Fatal(err)
	}
	return Load(t.Context(), d, level, "site.ccn")
}

func load(t *testing.T, design, config string) *Snapshot {
	t.Helper()
	d := parse(t, design)
	s, err := loadAt(t, d, d.Last().Index, config)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func names(instances []tree.Instance) string {
	var texts []string
	for _, in := range instances {
		texts = append(texts, notation.DecimalInstance(in))
	}
	return strings.Join(texts, " ")
}

func named(d *tree.Design, name string) *tree.Func {
	for _, f := range d.Last().Funcs {
		if f.Name == name {
			return f
		}
	}
	return nil
}

func wantText(t *testing.T, err error, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if err == nil || !strings.Contains(err.Error(), part) {
			t.Errorf("no %q in:\n%v", part, err)
		}
	}
}

const zones = `function host(IP4 addr): bool
function zone(IP4 addr): uint<8>
function unused(IP4 addr): bool
// Every host is in a zone.
assume zoned (IP4 addr) host(addr) => zone(addr) != 0
role Host[IP4 addr] | host(addr) = filter false
`

func TestViolationNamesValuesAndRows(t *testing.T) {
	s := load(t, zones, `function host(IP4 addr): bool =
    addr == 10.0.0.1 or
    addr == 10.0.1.1
function zone(IP4 addr): uint<8> = case {
    addr in 10.0.0.0/24: 1;
    default: 0;
}`)
	report := validate(t, s)
	if len(report.Violated) != 1 || len(report.Violated[0].Witnesses) != 1 || report.Diagnostics()[0].Severity != diag.Refuted {
		t.Fatalf("got %+v", report)
	}
	wantText(t, report.Err(), "assumption zoned does not hold", "Every host is in a zone.", "addr=10.0.1.1",
		"host(10.0.1.1) = true   site.ccn:3", "zone(10.0.1.1) = 0      site.ccn:6 (no row matches)")
}

func TestMissingFunctionsAreListedTogether(t *testing.T) {
	s := load(t, zones, "")
	_, err := s.Validate(t.Context(), Options{})
	wantText(t, err, "function host is not defined", "function zone is not defined")
	if list, _ := errors.AsType[diag.List](err); len(list) != 2 {
		t.Errorf("got %v", err)
	}
	_, err = s.Instances(t.Context(), s.Level().Roles[0])
	wantText(t, err, "missing-function")
	_, err = s.Call(named(s.Design(), "zone"), tree.Value{{}})
	wantText(t, err, "missing-function")
}

func TestUnreadableFilesAreListedTogether(t *testing.T) {
	_, err := Load(t.Context(), parse(t, zones), 0, "absent1.ccn", "absent2.ccn")
	wantText(t, err, "absent1.ccn", "absent2.ccn")
	_, err = Load(t.Context(), parse(t, zones), 1)
	wantText(t, err, "unknown-level")
}

const closed = `function f(uint<8> x): uint<8>
function g(uint<8> x): uint<8>
assume (uint<8> x) f(x) != 7
role R[] = filter false
refine { function f(uint<8> x): uint<8> = g(x)
         function g(uint<8> x): uint<8> = x }
`

func TestClosedAssumptionsAreCheckedByDefault(t *testing.T) {
	s := load(t, closed, "")
	wantText(t, validate(t, s).Err(), "x=7")
	if report, err := s.Validate(t.Context(), Options{SkipClosed: true}); err != nil || report.Skipped != 1 || report.Err() != nil {
		t.Errorf("got %+v, %v", report, err)
	}
}

func TestConfigurationOverridesLaterLevels(t *testing.T) {
	d := parse(t, closed)
	s, err := loadAt(t, d, 0, "function g(uint<8> x): uint<8> = 1")
	if err != nil || validate(t, s).Held != 1 {
		t.Fatal(err)
	}
	_, err = New(d, 1, s.Definitions())
	wantText(t, err, "defined-twice")
	_, err = loadAt(t, d, 0, "function g(uint<8> x): uint<8> = f(x)")
	wantText(t, err, "calls itself")
}

func TestConfiguredFunctionsMustBeTotal(t *testing.T) {
	const design = "function hops(IP4 a, IP4 b): uint<8>\nassume (IP4 a) hops(a, a) == 0\nrole R[] = filter false"
	const next = "function next(IP4 a): IP4 = case { a == 1: 2; a == 2: 3; a == 8: 9; a == 9: %d; default: 0; }\n"
	const hops = "function hops(IP4 a, IP4 b): uint<8> = case { a == b or a == 0: 0; default: hops(next(a), b) + 1; }"
	for config, want := range map[string][]string{
		fmt.Sprintf(next, 1) + hops: nil,
		fmt.Sprintf(next, 8) + hops: {"error: hops(a=0.0.0.8 ", "calls itself for ever"},
		"function hops(IP4 a, IP4 b): uint<8> = case { a <= b: 0; default: hops(a - 1, b) + 1; }": {"partial-function", "does not fit uint<8>"},
		// A helper may be partial, if the design never sees that.
		"function up(IP4 a): uint<8> = case { a == 9: 0; default: up(a + 1) + 1; }\n" +
			"function hops(IP4 a, IP4 b): uint<8> = case { a < 9 and a != b: up(a); default: 0; }": nil,
	} {
		report, err := load(t, design, config).Validate(t.Context(), Options{})
		if wantText(t, err, want...); want == nil && (err != nil || report.Held != 1) {
			t.Errorf("%s: got %+v, %v", config, report, err)
		}
	}
}

func TestUndefinedCallBreaksAnAssumption(t *testing.T) {
	s := load(t, `function next(IP4 a): IP4
function hops(IP4 a): uint<8> = case { a == 0: 0; default: hops(next(a)) + 1; }
assume (IP4 a) hops(a) >= 0
role R[] = filter false`, "function next(IP4 a): IP4 = case { a == 77: 77; default: 0; }")
	wantText(t, validate(t, s).Err(), "a=0.0.0.77", "calls itself for ever")
	if _, err := s.Call(named(s.Design(), "hops"), tree.Value{word.Of(77)}); !IsUndefined(err) {
		t.Errorf("got %v", err)
	}
}

func TestWhatCannotBeSettledIsUndecided(t *testing.T) {
	report := validate(t, load(t, `function down(uint<64> n): bool = case { n == 0: true; default: down(n - 1); }
assume (uint<64> n) down(n)
role R[] = filter false`, ""))
	if report.Held != 0 || len(report.Undecided) != 1 || report.Diagnostics()[0].Severity != diag.Undecided {
		t.Errorf("got %+v", report)
	}
}

func TestOnlyArithmeticNeedsTheSolver(t *testing.T) {
	s := load(t, `function step(): uint<64>
assume (uint<64> x, uint<64> y) x + step() == y + step() => x == y
assume (uint<64> x) x * 3 != step()
role R[] = filter false`, "function step(): uint<64> = 1000")
	report := validate(t, s)
	if report.Held != 1 || len(report.Violated) != 1 || report.Violated[0].Witnesses[0].Values[0].Lo*3 != 1000 {
		t.Errorf("got %+v", report)
	}
	t.Setenv("PATH", "")
	_, err := s.Validate(t.Context(), Options{})
	if _, ok := errors.AsType[*diag.EnvironmentError](err); !ok {
		t.Errorf("without a solver: %v", err)
	}
}

func TestPuzzleGoesToTheSolver(t *testing.T) {
	var vars, parity, reversed []string
	for i := range 24 {
		vars, parity = append(vars, fmt.Sprint("bool b", i)), append(parity, fmt.Sprint("b", i))
		reversed = append(reversed, fmt.Sprint("b", 23-i))
	}
	design := fmt.Sprintf("assume (%s) (%s) == (%s)\nrole R[] = filter false", strings.Join(vars, ","), strings.Join(parity, " != "), strings.Join(reversed, " != "))
	if report := validate(t, load(t, design, "")); report.Held != 1 {
		t.Error(report.Err())
	}
}

func TestLongCaseWithAFormulaIsStillIndexed(t *testing.T) {
	var config strings.Builder
	config.WriteString("function nat(IP4 a): IP4 = case {\n")
	for i := range 20_000 {
		fmt.Fprintf(&config, "a == %d: %d;\n", 3*i+1, i+5)
	}
	report := validate(t, load(t, `function nat(IP4 a): IP4
assume (IP4 a) a != 0 => nat(a) != 0
assume (IP4 a) nat(a) != 6
role R[] = filter false`, config.String()+"default: a; }"))
	if report.Held != 1 {
		t.Errorf("got %+v", report)
	}
	wantText(t, report.Err(), "nat(0.0.0.4) = 0.0.0.6   site.ccn:3\n", "nat(0.0.0.6) = 0.0.0.6   site.ccn:20002")
}

func TestInstances(t *testing.T) {
	for cond, want := range map[string]string{
		"a in 10.0.0.4/31 and b == a + 1":          "R[167772164,167772165] R[167772165,167772166]",
		"a * 3 == 6 and b == a":                    "R[2,2]",
		"(a & 0xfffffeff) == 5 and b < 1":          "R[5,0] R[261,0]",
		"a < b and b < 2":                          "R[0,1]",
		"b == 0":                                   "",
		"a != b":                                   "",
		"a % 2 == 0 and b == 0":                    "",
		"a[7:0] == 1 and b == 0 and not (a == 1) ": "",
	} {
		s := load(t, "role R[IP4 a, IP4 b] | "+cond+" = filter false", "")
		got, err := s.Instances(t.Context(), s.Level().Roles[0])
		if want == "" {
			wantText(t, err, "role R has more than 1048576 instances")
		} else if err != nil || names(got) != want {
			t.Errorf("%s: got %s, %v", cond, names(got), err)
		}
	}
}

func TestSolveTakesOtherVariablesFromItsEnvironment(t *testing.T) {
	s := load(t, "role R[IP4 a, uint<8> n] | a > 4 and a[7:0] < n and a < 256 = filter false", "")
	r := s.Level().Roles[0]
	if got, err := s.Solve(t.Context(), r.Keys[:1], r.Range, Env{r.Keys[1]: {word.Of(7)}}); err != nil || fmt.Sprint(got) != "[[5] [6]]" {
		t.Errorf("got %v, %v", got, err)
	}
	_, err := s.Solve(t.Context(), r.Keys[:1], r.Range, nil)
	wantText(t, err, "the value of n is not known")
}

const campus = `function host(IP4 addr): bool
function sw(IP4 addr): uint<16>
function port(IP4 addr): uint<16>
function hostAt(uint<16> sw, uint<16> port): IP4
function subnet(IP4 addr): uint<16>
function attached(IP4 addr): bool = hostAt(sw(addr), port(addr)) == addr
function gateway(IP4 addr): bool = subnet(addr) == 1
assume (IP4 a) host(a) => attached(a)
assume (IP4 a) host(a) => port(a) != 0 and subnet(a) != 0
assume (uint<16> s, uint<16> p) hostAt(s, p) != 0 => host(hostAt(s, p)) and sw(hostAt(s, p)) == s
assume (IP4 a, IP4 b) host(a) and host(b) and sw(a) == sw(b) and port(a) == port(b) => a == b
role Host[IP4 addr] | host(addr) = filter false
`

// campusOf configures campus with rows for the given number of hosts.
func campusOf(t testing.TB, hosts int) *Snapshot {
	d := parse(t, campus)
	defs := tree.Definitions{}
	add := func(name string, value uint64, keys ...tree.Key) {
		f := named(d, name)
		if defs[f] == nil {
			defs[f] = &tree.Definition{Func: f, Level: tree.ConfigLevel, Params: f.Params, Default: f.Result.Zero()}
		}
		defs[f].Rows = append(defs[f].Rows, tree.Row{Keys: keys, Value: tree.Value{word.Of(value)}})
	}
	for i := range uint64(hosts) {
		addr, sw, port := 10<<24+i*7919%(1<<20), i/48, 1+i%48
		key := tree.ExactKey(word.Of(addr), 32)
		add("host", 1, key)
		add("sw", sw, key)
		add("port", port, key)
		add("hostAt", addr, tree.ExactKey(word.Of(sw), 16), tree.ExactKey(word.Of(port), 16))
	}
	for i := range uint64(1 << 12) {
		add("subnet", 1+i, tree.MaskedKey(word.Of(10<<24+i<<8), word.Of(0xffffff00), 32))
	}
	s, err := New(d, 0, defs)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func TestWithSharesWhatDidNotChange(t *testing.T) {
	before := campusOf(t, 20_000)
	d := before.Design()
	subnet, gateway, host := named(d, "subnet"), named(d, "gateway"), named(d, "host")
	changed := *before.Definitions()[subnet]
	changed.Rows = changed.Rows[1:]
	after, err := before.With(tree.Definitions{subnet: &changed})
	if err != nil {
		t.Fatal(err)
	}
	if after.Table(host) != before.Table(host) || after.Table(gateway).Len() == before.Table(gateway).Len() {
		t.Error("the wrong tables are shared")
	}
	if old, next := validate(t, before), validate(t, after); old.Held != 4 || next.Held != 3 || len(next.Violated[0].Witnesses) != 3 {
		t.Errorf("before: %v\nafter: %v", old.Err(), next.Err())
	}
}

func TestValidateStopsWithItsContext(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := campusOf(t, 10).Validate(ctx, Options{}); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func BenchmarkCampus(b *testing.B) {
	for _, hosts := range []int{10, 1000, 100_000} {
		s := campusOf(b, hosts)
		b.Run(fmt.Sprint("validate/", hosts), func(b *testing.B) { benchmarkValidate(b, s) })
		b.Run(fmt.Sprint("instances/", hosts), func(b *testing.B) {
			for b.Loop() {
				if got, err := s.Instances(b.Context(), s.Level().Roles[0]); len(got) != hosts {
					b.Fatal(len(got), err)
				}
			}
		})
	}
}
