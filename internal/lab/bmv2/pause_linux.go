package bmv2

import "golang.org/x/sys/unix"

// pause leaves the processor to the switches. time.Sleep would take a millisecond, which is longer than most frames do.
func pause() {
	_ = unix.Nanosleep(&unix.Timespec{Nsec: 100_000}, nil) // waking early does no harm
}
