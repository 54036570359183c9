package main

import "runtime/debug"

// release is also the version of what `make dist` packs.
const release = "0.1.0"

// versionText adds the commit, if the build knows it.
func versionText() string {
	settings := map[string]string{}
	if info, ok := debug.ReadBuildInfo(); ok {
		for _, s := range info.Settings {
			settings[s.Key] = s.Value
		}
	}
	commit := settings["vcs.revision"]
	if commit == "" {
		return release
	}
	if commit = commit[:min(len(commit), 12)]; settings["vcs.modified"] == "true" {
		commit += ", modified"
	}
	return release + " (" + commit + ")"
}
