package server

import (
	"sync/atomic"

	grpcprometheus "github.com/grpc-ecosystem/go-grpc-middleware/providers/prometheus"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"

	pb "github.com/heartwire/heartwire/gen/heartwire/v1"
	"github.com/heartwire/heartwire/internal/ecg"
)

// metrics have no label that names a device.
type metrics struct {
	registry      *prometheus.Registry
	calls         *grpcprometheus.ServerMetrics
	samples       atomic.Uint64
	windows       prometheus.Counter
	alarms        *prometheus.CounterVec
	resultLatency prometheus.Histogram
	panics        prometheus.Counter
}

func newMetrics(s *service) *metrics {
	m := &metrics{registry: prometheus.NewRegistry(), calls: grpcprometheus.NewServerMetrics()}
	m.registry.MustRegister(m.calls, collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	add := promauto.With(m.registry)
	counter := func(name, help string) prometheus.CounterOpts { return prometheus.CounterOpts{Name: name, Help: help} }
	gauge := func(name, help string, value func() float64) {
		add.NewGaugeFunc(prometheus.GaugeOpts{Name: name, Help: help}, value)
	}

	gauge("heartwire_streams", "Streams open now.", func() float64 { return float64(s.streams.count()) })
	add.NewCounterFunc(counter("heartwire_samples_total", "Samples that streams have brought, repeats left out."),
		func() float64 { return float64(m.samples.Load()) })
	m.windows = add.NewCounter(counter("heartwire_windows_total", "Windows reported to streams."))
	m.alarms = add.NewCounterVec(counter("heartwire_alarms_total", "Alarms raised to streams."), []string{"kind"})
	for kind := ecg.AlarmAsystole; kind <= ecg.AlarmSignalLost; kind++ {
		m.alarms.WithLabelValues(kind.String()) // so that the first of a kind shows as an increase
	}
	m.resultLatency = add.NewHistogram(prometheus.HistogramOpts{
		Name:    "heartwire_result_latency_seconds",
		Help:    "From reading the message that completes a window or alarm to handing the result to the transport.",
		Buckets: []float64{.0001, .00025, .001, .0025, .01, .025, .1, .25, 1, 2.5, 10},
	})
	m.panics = add.NewCounter(counter("heartwire_panics_total", "Calls ended by a fault in the server."))

	gauge("heartwire_journal_up", "1 if the journal can store, otherwise 0.", func() float64 {
		if s.journal.Err() != nil {
			return 0
		}
		return 1
	})
	gauge("heartwire_journal_lag_seconds", "Age of the oldest sample that is waiting to be stored.",
		func() float64 { return s.sessions.longestWait().Seconds() })
	gauge("heartwire_journal_bytes", "Size of one copy of the journal.", func() float64 { return float64(s.journal.StoredBytes()) })
	return m
}

func (m *metrics) count(event *pb.StreamResponse) {
	switch alarm := event.GetAlarm(); {
	case alarm == nil:
		m.windows.Inc()
	case alarm.GetState() == pb.AlarmState_ALARM_STATE_RAISED:
		m.alarms.WithLabelValues(ecg.AlarmKind(alarm.GetKind()).String()).Inc()
	}
}
