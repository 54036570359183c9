package casestudies

import (
	"testing"

	"coconet/internal/lab/bmv2"
	"coconet/internal/lab/bmv2/bmv2test"
	"coconet/internal/lab/conform"
	"coconet/internal/p4gen"
)

func TestForwardsOnBMv2AsItsTopLevelSays(t *testing.T) {
	// The switch cases try both loaders. This one starts no interpreter for each switch.
	const loader = bmv2.P4Runtime
	bmv2test.Need(t, loader)
	forEach(t, func(t *testing.T, name string) {
		t.Parallel()
		s := open(t, name)
		snapshot := must(s.validate(t, s.Configs...))(t)
		l := bmv2test.Start(t, must(p4gen.Compile(t.Context(), snapshot, s.settings, nil))(t), loader)
		report := must(conform.Test(t.Context(), l, snapshot, s.settings.ForP4(), conform.Options{Frames: 400}))(t)
		check(t, report.Err())
		if report.Delivered == 0 || report.Delivered == report.Frames {
			t.Errorf("%d of %d frames were delivered", report.Delivered, report.Frames)
		}
	})
}
