package main

import (
	"cmp"
	"fmt"
	"runtime"
	"runtime/debug"
)

// releaseVersion is set by the linker in release archives and images.
var releaseVersion string

// version falls back on what the go command recorded: a tag after go install, or a commit in a checkout.
func version() string {
	var recorded string
	if build, ok := debug.ReadBuildInfo(); ok {
		recorded = build.Main.Version
	}
	return fmt.Sprintf("heartwire %s %s %s/%s", cmp.Or(releaseVersion, recorded, "(devel)"), runtime.Version(), runtime.GOOS, runtime.GOARCH)
}
