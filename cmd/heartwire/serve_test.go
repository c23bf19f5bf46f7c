package main

import (
	"strings"
	"testing"
	"time"

	"github.com/alecthomas/kong"

	"github.com/heartwire/heartwire/server"
)

func TestEveryServeFlagIsAlsoAVariable(t *testing.T) {
	for _, flag := range kong.Must(&serveCommand{}, kong.NoDefaultHelp()).Model.Flags {
		want := "HEARTWIRE_" + strings.ToUpper(strings.ReplaceAll(flag.Name, "-", "_"))
		if len(flag.Envs) != 1 || flag.Envs[0] != want {
			t.Errorf("--%s is read from %v, want %s", flag.Name, flag.Envs, want)
		}
	}
}

func TestServeTakesItsSettingsFromFlagsBeforeVariables(t *testing.T) {
	for name, value := range map[string]string{
		"MAX_STREAMS": "1", "MAX_STREAMS_PER_TOKEN": "2", "MAX_MESSAGE_SIZE": "64KiB", "IDLE_TIMEOUT": "3s", "MAX_SAMPLES_PER_SECOND": "4",
		"FSYNC": "true", "RETAIN_FOR": "1.5d", "RETAIN_SIZE": "unlimited", "MODEL": "a=a.model;b=b.model",
	} {
		t.Setenv("HEARTWIRE_"+name, value)
	}
	var command serveCommand
	if _, err := kong.Must(&command).Parse([]string{"--max-streams", "5"}); err != nil {
		t.Fatal(err)
	}
	got, limits := command.config(), server.Limits{Streams: 5, StreamsPerToken: 2, MessageBytes: 64 << 10, Idle: 3 * time.Second, SamplesPerSecond: 4}
	if got.Limits != limits || !got.Fsync || got.RetainFor != 36*time.Hour || got.RetainBytes != -1 || got.Models["b"] != "b.model" {
		t.Errorf("the config is %+v", got)
	}
}

func TestServeRefusesSizesAndTimesThatMakeNoSense(t *testing.T) {
	for _, argument := range []string{
		"--retain-size=0", "--retain-size=-1GB", "--retain-size=NaN", "--retain-size=1e30", "--retain-size=5gg", "--retain-size=GiB",
		"--retain-for=0", "--retain-for=-1h", "--retain-for=30", "--retain-for=d", "--retain-for=1e9d",
	} {
		flag, _, _ := strings.Cut(argument, "=")
		if _, err := kong.Must(&serveCommand{}).Parse([]string{argument}); err == nil || !strings.Contains(err.Error(), flag) {
			t.Errorf("%s gives %v", argument, err)
		}
	}
}
