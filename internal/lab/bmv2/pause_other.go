//go:build !linux

package bmv2

import "runtime"

func pause() { runtime.Gosched() }
