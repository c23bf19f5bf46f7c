package main

import (
	"io"
	"os"
	"path/filepath"
	"time"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"
)

const (
	progressDelay   = 500 * time.Millisecond // short work shows no bar
	progressRefresh = 100 * time.Millisecond
	progressSteps   = 1000
)

// progress is a bar on the last line of a terminal, which steps aside for other output. Nil shows nothing.
type progress struct {
	terminal io.Writer
	name     string
	bar      *progressbar.ProgressBar
	step     int
	due      time.Time
	drawn    bool
}

func onTerminal(out io.Writer) bool {
	file, ok := out.(*os.File)
	return ok && term.IsTerminal(int(file.Fd()))
}

func newProgress(notes io.Writer) *progress {
	if !onTerminal(notes) {
		return nil
	}
	return &progress{terminal: notes}
}

func (p *progress) begin(name string) {
	if p != nil {
		p.clear()
		p.name, p.bar, p.due = filepath.Base(name), nil, time.Now().Add(progressDelay)
	}
}

func (p *progress) show(fraction float64) {
	if p == nil || time.Now().Before(p.due) {
		return
	}
	step := min(int(fraction*progressSteps), progressSteps-1)
	if p.bar == nil || step < p.step { // a table's second pass
		p.clear()
		p.bar = progressbar.NewOptions(progressSteps, progressbar.OptionSetWriter(p.terminal), progressbar.OptionSetWidth(20),
			progressbar.OptionSetDescription(string([]rune(p.name)[:min(len([]rune(p.name)), 30)])), progressbar.OptionSetPredictTime(false))
	}
	// A bar that cannot be drawn is no reason to stop the work.
	_ = p.bar.Set(step)
	_ = p.bar.RenderBlank()
	p.step, p.due, p.drawn = step, time.Now().Add(progressRefresh), true
}

func (p *progress) clear() {
	if p != nil && p.drawn {
		_ = p.bar.Clear()
		p.drawn = false
	}
}

// around returns a writer that first clears the bar, if it shares the terminal.
func (p *progress) around(out io.Writer) io.Writer {
	if p == nil || !onTerminal(out) {
		return out
	}
	return clearingWriter{out, p}
}

type clearingWriter struct {
	io.Writer
	progress *progress
}

func (w clearingWriter) Write(data []byte) (int, error) {
	w.progress.clear()
	return w.Writer.Write(data)
}
