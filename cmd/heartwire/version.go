package main

import "runtime/debug"

// releaseVersion is set by the linker in release archives.
var releaseVersion string

func version() string {
	if releaseVersion != "" {
		return "heartwire " + releaseVersion
	}
	if build, ok := debug.ReadBuildInfo(); ok && build.Main.Version != "" {
		return "heartwire " + build.Main.Version
	}
	return "heartwire (devel)"
}
