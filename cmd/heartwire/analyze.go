package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	pb "github.com/heartwire/heartwire/gen/heartwire/v1"
	"github.com/heartwire/heartwire/internal/ecg"
	"github.com/heartwire/heartwire/internal/engine"
	"github.com/heartwire/heartwire/internal/pipeline"
	"github.com/heartwire/heartwire/internal/recording"
	"github.com/heartwire/heartwire/internal/wire"
)

type analyzeCommand struct {
	Files []string `arg:"" name:"file" help:"Recordings: text tables, EDF, WFDB records, MAT v4, or - for standard input."`

	inputFlags
	Model map[string]string `group:"Analysis" placeholder:"NAME=FILE" help:"Load a trained model file as this pipeline. Repeatable."`
	outputFlags
}

func (c *analyzeCommand) Run(ctx context.Context) error {
	registry := pipeline.Embedded()
	for name, path := range c.Model {
		if err := registry.LoadFile(name, path); err != nil {
			return fmt.Errorf("--model: %w", err)
		}
	}
	failed := 0
	for _, path := range c.Files {
		err := c.analyze(ctx, path, registry)
		if len(c.Files) == 1 {
			return err
		}
		if err != nil {
			failed++
			fmt.Fprintln(os.Stderr, "heartwire: error:", err)
		}
	}
	if failed > 0 {
		return fmt.Errorf("%d of %d recordings could not be read in full", failed, len(c.Files))
	}
	return nil
}

func (c *analyzeCommand) analyze(ctx context.Context, path string, registry *pipeline.Registry) error {
	reader, config, err := c.open(ctx, path, os.Stderr)
	if err != nil {
		return err
	}
	defer reader.Close()
	engineConfig, err := wire.EngineConfig(config, registry)
	if err != nil {
		return err
	}
	sink := &printingSink{printer: c.printer(os.Stdout)}
	analysis, err := engine.New(engineConfig, sink)
	if err != nil {
		return err
	}
	sink.print(&pb.StreamResponse{Event: &pb.StreamResponse_Started{Started: &pb.Started{
		RecordingId: strings.ToValidUTF8(inputName(path), "?"), SampleRateHertz: config.GetSampleRateHertz(),
	}}})
	for err == nil && sink.err == nil {
		var chunk recording.Chunk
		if chunk, err = reader.Next(); err == nil {
			analysis.Push(chunk.First, chunk.Counts)
		}
	}
	analysis.Flush()
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return errors.Join(err, sink.err)
}

// printingSink prints an engine's results, and keeps the first failure to do so.
type printingSink struct {
	printer *resultPrinter
	err     error
}

func (s *printingSink) Window(window ecg.Window) { s.print(wire.WindowResponse(window)) }
func (s *printingSink) Alarm(alarm ecg.Alarm)    { s.print(wire.AlarmResponse(alarm)) }

func (s *printingSink) print(response *pb.StreamResponse) {
	if s.err == nil {
		s.err = s.printer.print(response)
	}
}
