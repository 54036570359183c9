package controller

import (
	"errors"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"

	"coconet/internal/diag"
)

// Metrics is what Prometheus gets.
type Metrics struct {
	*prometheus.Registry
	rejected *prometheus.CounterVec
	latency  prometheus.Histogram
}

func newMetrics(c *Controller) *Metrics {
	m := &Metrics{
		Registry: prometheus.NewRegistry(),
		rejected: prometheus.NewCounterVec(prometheus.CounterOpts{Name: "coconet_pushes_rejected_total", Help: "Pushes that changed nothing, by the code of the error."}, []string{"code"}),
		latency: prometheus.NewHistogram(prometheus.HistogramOpts{
			Name: "coconet_push_seconds", Help: "Time from an accepted push to its confirmation.", Buckets: prometheus.ExponentialBuckets(0.001, 2, 15),
		}),
	}
	m.MustRegister(m.rejected, m.latency, switchMetrics{c}, collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	return m
}

// account logs and counts a push.
func (c *Controller) account(p Push, result *Result, err error, took time.Duration) {
	if p.DryRun || errors.Is(err, errNoChange) {
		return
	}
	if err == nil {
		c.Metrics.latency.Observe(took.Seconds())
		c.Log.Info("pushed", "revision", result.Revision, "author", p.Author, "changed", result.Changed, "method", result.Method, "unconfirmed", len(result.Unconfirmed), "took", took)
		return
	}
	d, ok := errors.AsType[*diag.Diagnostic](err)
	if list, several := errors.AsType[diag.List](err); several {
		d = list[0]
	} else if !ok {
		d = &diag.Diagnostic{Code: "environment", Message: err.Error()}
	}
	c.Metrics.rejected.WithLabelValues(d.Code).Inc()
	c.Log.Warn("rejected", "author", p.Author, "comment", p.Comment, "code", d.Code, "reason", d.Message)
}

var (
	leaderMetric    = prometheus.NewDesc("coconet_leader", "1 if this controller takes pushes.", nil, nil)
	desiredMetric   = prometheus.NewDesc("coconet_switch_desired_revision", "The revision that a switch should hold.", []string{"switch"}, nil)
	appliedMetric   = prometheus.NewDesc("coconet_switch_applied_revision", "The last revision that a switch is known to have held.", []string{"switch"}, nil)
	connectedMetric = prometheus.NewDesc("coconet_switch_connected", "1 if a switch is connected.", []string{"switch"}, nil)
	repairsMetric   = prometheus.NewDesc("coconet_switch_repairs_total", "Rules that were found wrong or missing.", []string{"switch"}, nil)
	packetInsMetric = prometheus.NewDesc("coconet_switch_packet_ins_total", "Packets that a switch has sent to the controller.", []string{"switch"}, nil)
	lostMetric      = prometheus.NewDesc("coconet_switch_packet_ins_lost_total", "Of those, the ones that were not decided on, or not counted.", []string{"switch", "kind"}, nil)
	learnedMetric   = prometheus.NewDesc("coconet_switch_learned_rules", "Rules that were learned from packets.", []string{"switch"}, nil)
	packetsMetric   = prometheus.NewDesc("coconet_query_packets_total", "Packets that a query has counted.", []string{"query", "group"}, nil)
	bytesMetric     = prometheus.NewDesc("coconet_query_bytes_total", "Their bytes.", []string{"query", "group"}, nil)
)

type switchMetrics struct{ *Controller }

func (switchMetrics) Describe(to chan<- *prometheus.Desc) {
	for _, d := range []*prometheus.Desc{leaderMetric, desiredMetric, appliedMetric, connectedMetric, repairsMetric, packetInsMetric, lostMetric, learnedMetric, packetsMetric, bytesMetric} {
		to <- d
	}
}

func (m switchMetrics) Collect(to chan<- prometheus.Metric) {
	gauge := func(d *prometheus.Desc, value float64, labels ...string) {
		to <- prometheus.MustNewConstMetric(d, prometheus.GaugeValue, value, labels...)
	}
	counter := func(d *prometheus.Desc, value uint64, labels ...string) {
		to <- prometheus.MustNewConstMetric(d, prometheus.CounterValue, float64(value), labels...)
	}
	truth := map[bool]float64{true: 1}
	t := m.term.Load()
	if gauge(leaderMetric, truth[t != nil]); t == nil {
		return
	}
	for _, s := range t.fabric.Switches() {
		if s.Name != "" {
			gauge(desiredMetric, float64(t.now.Load().revision), s.Name)
			gauge(appliedMetric, float64(s.Applied), s.Name)
			gauge(connectedMetric, truth[s.Connected], s.Name)
			counter(repairsMetric, uint64(s.Repairs), s.Name)
		}
	}
	var stats Stats
	if reacting, ok := t.fabric.(Reacting); ok {
		stats = reacting.Stats(t.ctx, false)
	}
	for _, s := range stats.Switches {
		counter(packetInsMetric, s.PacketIns, s.Name)
		counter(lostMetric, s.Dropped, s.Name, "dropped")
		counter(lostMetric, s.Uncounted, s.Name, "uncounted")
		gauge(learnedMetric, float64(s.Learned), s.Name)
	}
	for _, q := range stats.Queries {
		for _, g := range q.Groups {
			counter(packetsMetric, g.Packets, q.Name, g.Group)
			counter(bytesMetric, g.Bytes, q.Name, g.Group)
		}
	}
}
