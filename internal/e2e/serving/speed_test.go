package serving

import (
	"math/rand/v2"
	"runtime"
	"slices"
	"sync"
	"testing"
	"time"

	"coconet/internal/api"
	"coconet/internal/campus"
	"coconet/internal/e2e/rig"
)

// large has 41 switches.
var large = campus.Size{Hosts: 1000, Zones: 20, Subnets: 50, Permits: 1000}

// flipper grants a permit and then deletes it, so that each push changes rules and the configuration does not grow.
func flipper(r *rig.Rig, c *campus.Campus, client, clients int) func() {
	random, undo := rand.New(rand.NewPCG(uint64(client), 7)), ""
	return func() {
		document := undo
		if undo = ""; document == "" {
			from, to := c.Hosts[random.IntN(len(c.Hosts)/clients)*clients+client].Addr, c.Hosts[random.IntN(len(c.Hosts))].Addr
			document, undo = campus.Permit(from, to, true), campus.Withdraw(from, to)
		}
		if _, err := r.Try(document, api.PushOptions{}); err != nil {
			r.Error(err)
		}
	}
}

func onEachKind(b *testing.B, run func(b *testing.B, r *rig.Rig, c *campus.Campus)) {
	for _, kind := range []string{"Open vSwitch", "emulated"} {
		b.Run(kind, func(b *testing.B) {
			r, c := rig.GeneratedCampus(b, large)
			r.Drain = usualDrain
			if r.Start(); kind == "emulated" {
				r.OnEmulated()
			} else {
				r.OnOpenVSwitch()
			}
			run(b, r, c)
		})
	}
}

const usualDrain = 50 * time.Millisecond

func timePushes(b *testing.B, push func()) {
	var times []time.Duration
	for b.Loop() {
		start := time.Now()
		push()
		times = append(times, time.Since(start))
	}
	slices.Sort(times)
	b.ReportMetric(times[len(times)/2].Seconds()*1000, "ms-median")
	b.ReportMetric(times[len(times)*99/100].Seconds()*1000, "ms-p99")
}

func BenchmarkPermit(b *testing.B) {
	onEachKind(b, func(b *testing.B, r *rig.Rig, c *campus.Campus) { timePushes(b, flipper(r, c, 0, 1)) })
}

func BenchmarkGateway(b *testing.B) {
	onEachKind(b, func(b *testing.B, r *rig.Rig, _ *campus.Campus) {
		n := 0
		timePushes(b, func() { n++; r.MustPush(campus.Gateway(1, 1+n%2)) })
	})
}

func eightClients(r *rig.Rig, c *campus.Campus, pushes int) {
	const clients = 8
	var all sync.WaitGroup
	for client := range clients {
		push := flipper(r, c, client, clients)
		all.Go(func() {
			for range pushes / clients {
				push()
			}
		})
	}
	all.Wait()
}

func BenchmarkEightClients(b *testing.B) {
	const pushes = 4000
	onEachKind(b, func(b *testing.B, r *rig.Rig, c *campus.Campus) {
		for b.Loop() {
			eightClients(r, c, pushes)
		}
		b.ReportMetric(float64(b.N*pushes)/b.Elapsed().Seconds(), "pushes/s")
	})
}

func BenchmarkMemory(b *testing.B) {
	r, c := rig.GeneratedCampus(b, large)
	r.Drain = usualDrain
	r.Start().OnEmulated()
	heap := func() float64 {
		var m runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&m)
		return float64(m.HeapAlloc) / (1 << 20)
	}
	for b.Loop() {
		eightClients(r, c, 10_400)
		b.ReportMetric(heap(), "MB-at-10k")
		eightClients(r, c, 90_000)
		b.ReportMetric(heap(), "MB-at-100k")
	}
}
