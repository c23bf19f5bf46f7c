package main

import (
	"regexp"
	"strings"
	"testing"
)

// The figures are not judged: this only keeps the benchmark able to build, start and load both servers.
func TestBothServersAreMeasured(t *testing.T) {
	if testing.Short() {
		t.Skip("builds two servers")
	}
	*patients, *rounds = 40, 1
	var out strings.Builder
	if err := compare(&out); err != nil {
		t.Fatal(err)
	}
	if !regexp.MustCompile(`(?s)\ndiscard +\d.*\nheartwire +\d.*CPU time +\d+\.\d%`).MatchString(out.String()) {
		t.Error(out.String())
	}
}

func TestSpreadGivesTheMedianAndTheRange(t *testing.T) {
	if got := spread([]float64{50, 10, 40, 20}); got != "30.0% (10.0 to 50.0)" {
		t.Error(got)
	}
}
