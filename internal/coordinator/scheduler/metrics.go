package scheduler

import (
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/maltgrid/maltgrid/internal/schema/wire"
	"github.com/maltgrid/maltgrid/internal/support/codec"
	"github.com/maltgrid/maltgrid/pkg/store"
)

type metrics struct {
	registry                           *prometheus.Registry
	stored, ignored, draws, size, lost prometheus.Counter
	commits                            prometheus.Histogram
}

func newMetrics(c *Coordinator) *metrics {
	registry := prometheus.NewRegistry()
	with := promauto.With(registry)
	counter := func(name, help string) prometheus.Counter {
		return with.NewCounter(prometheus.CounterOpts{Namespace: "maltgrid", Name: name, Help: help})
	}
	gauge := func(name, help string, value func() int) {
		with.NewGaugeFunc(prometheus.GaugeOpts{Namespace: "maltgrid", Name: name, Help: help}, func() float64 {
			c.mu.Lock()
			defer c.mu.Unlock()
			return float64(value())
		})
	}
	builtinQueue := wire.Queue{Runtime: wire.Builtin}.Name() // every worker takes from it
	gauge("runs_running", "Runs in progress.", func() int { return len(c.runs) })
	gauge("workers", "Workers heard from.", func() int { return len(c.fleet.members) })
	gauge("slots", "Slots of those workers.", func() int { return c.fleet.slots[builtinQueue] })
	gauge("leases", "Tasks queued or being run.", func() int { return len(c.leases) })
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	return &metrics{
		registry: registry,
		stored:   counter("blocks_stored_total", "Blocks appended to a chain."),
		ignored:  counter("blocks_ignored_total", "Blocks that did not continue their chain's head."),
		draws:    counter("draws_stored_total", "Draws stored."),
		size:     counter("draw_bytes_stored_total", "Bytes of draws stored."),
		lost:     counter("leases_lost_total", "Leases that were given up for silence."),
		commits: with.NewHistogram(prometheus.HistogramOpts{
			Namespace: "maltgrid",
			Name:      "commit_seconds",
			Help:      "Time to commit a batch of blocks.",
			// From half a millisecond, for a fast disk, to eight seconds, for one that is failing.
			Buckets: prometheus.ExponentialBuckets(0.0005, 4, 8),
		}),
	}
}

func (m *metrics) committed(entries []store.Entry, heads []*store.Head, took time.Duration) {
	m.commits.Observe(took.Seconds())
	for i, e := range entries {
		if heads[i] == nil {
			m.ignored.Inc()
			continue
		}
		m.stored.Inc()
		m.draws.Add(float64(e.Block.Len))
		m.size.Add(float64(codec.WordBytes * len(e.Block.Values)))
	}
}

// Metrics returns the coordinator's Prometheus metrics.
func (c *Coordinator) Metrics() prometheus.Gatherer { return c.metrics.registry }
