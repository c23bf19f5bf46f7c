package wire

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"buf.build/go/protovalidate"
	"google.golang.org/protobuf/proto"

	pb "github.com/heartwire/heartwire/gen/heartwire/v1"
	"github.com/heartwire/heartwire/internal/ecg"
)

// DefaultPipeline runs when a config names none, and NoPipeline asks for the monitor alone.
const (
	DefaultPipeline = "chess"
	NoPipeline      = "none"
)

// SampleLimit is one more than the highest sample index: 17 years at the highest rate.
const SampleLimit = 1 << 40

// Validate checks a message against the rules in the API's definition. The error names each field at fault.
func Validate(message proto.Message) error {
	err := protovalidate.Validate(message)
	invalid, ok := errors.AsType[*protovalidate.ValidationError](err)
	if !ok {
		return err
	}
	faults := make([]string, len(invalid.Violations))
	for i, violation := range invalid.Violations {
		fault := violation.Proto.GetMessage()
		if violation.Proto.GetRuleId() == "string.pattern" { // only ids have a pattern
			fault = "must be 1 to 64 letters, digits and ._:- and begin with a letter or digit"
		}
		faults[i] = protovalidate.FieldPathString(violation.Proto.GetField()) + ": " + fault
	}
	return errors.New(strings.Join(faults, "; "))
}

// PipelineNames returns the pipelines to run for those requested, resolving the default and "none".
func PipelineNames(requested []string) ([]string, error) {
	switch {
	case len(requested) == 0:
		return []string{DefaultPipeline}, nil
	case !slices.Contains(requested, NoPipeline):
		return requested, nil
	case len(requested) > 1:
		return nil, fmt.Errorf("%q cannot be combined with another pipeline", NoPipeline)
	}
	return nil, nil
}

// ToAlarmLimits converts a config's limits, which may be nil. What they leave out stays zero.
func ToAlarmLimits(limits *pb.AlarmLimits) ecg.AlarmLimits {
	return ecg.AlarmLimits{
		Asystole:   limits.GetAsystole().AsDuration(),
		VFib:       limits.GetVfib().AsDuration(),
		AFib:       limits.GetAfib().AsDuration(),
		SignalLost: limits.GetSignalLost().AsDuration(),
		BradyBPM:   limits.GetBradyBpm(),
		BradyBeats: int(limits.GetBradyBeats()),
		TachyBPM:   limits.GetTachyBpm(),
		TachyBeats: int(limits.GetTachyBeats()),
		VTachBPM:   limits.GetVtachBpm(),
		VTachBeats: int(limits.GetVtachBeats()),
	}
}

// SampleTime returns when a sample was taken, by its recording's start time and rate.
func SampleTime(config *pb.StreamConfig, sample uint64) time.Time {
	seconds, fraction := math.Modf(float64(sample) / config.GetSampleRateHertz())
	start := config.GetStartTime()
	return time.Unix(start.GetSeconds()+int64(seconds), int64(start.GetNanos())+int64(math.Round(fraction*1e9))).UTC()
}
