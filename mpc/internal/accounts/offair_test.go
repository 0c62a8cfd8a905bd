package accounts

import (
	"testing"

	"github.com/livesteer/livesteer/mpc/internal/clock"
)

func TestOnlyLongSilencesShowASchedule(t *testing.T) {
	const hour, day = 12, clock.SamplesPerDay
	night := func(i int) bool { return i%day >= 20*hour }
	silent := make([]bool, 4*day)
	for i := range silent { // a row every quarter of an hour, and a gap on the third day
		silent[i] = i%3 != 2 || night(i) || i >= 2*day+8*hour && i < 2*day+12*hour
	}

	for i, off := range OffAir(silent, nil) {
		if i%day > hour && off != night(i) {
			t.Fatalf("sample %d of day %d is off the air: %v", i%day, i/day, off)
		}
	}
}
