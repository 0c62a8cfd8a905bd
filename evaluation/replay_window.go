package evaluation

import (
	"errors"
	"fmt"
	"time"

	"github.com/livesteer/livesteer/features"
	"github.com/livesteer/livesteer/mpc"
)

// replayWindow returns the epochs to replay. An end that is not given is that of the other end's billing period.
func replayWindow(billing mpc.Billing, trace *features.Grid, o ReplayOptions) (first, end int, err error) {
	begins, ends := trace.Start, trace.Time(trace.Len)
	span := fmt.Sprintf("the trace runs from %s to %s", stamp(begins), stamp(ends))
	advice := "give --from, such as --from " + stamp(trace.Time(trace.Len*2/3).Truncate(time.Hour))
	from, to := o.From, o.To
	switch {
	case from.IsZero() && to.IsZero():
		to, _ = periodOf(billing, ends)
		if from, _ = periodOf(billing, to.Add(-1)); from.Before(begins) {
			return 0, 0, fmt.Errorf("%s, which holds no whole billing %s; to replay a part of one, %s", span, billing.Period, advice)
		}
	case !from.IsZero() && (from.Before(begins) || !from.Before(ends)):
		return 0, 0, fmt.Errorf("the replay cannot begin at %s: %s", stamp(from), span)
	case !to.IsZero() && (!to.After(begins) || to.After(ends)):
		return 0, 0, fmt.Errorf("the replay cannot end at %s: %s", stamp(to), span)
	case to.IsZero():
		_, to = periodOf(billing, from)
	case from.IsZero():
		from, _ = periodOf(billing, to.Add(-1))
	}
	index := func(t time.Time) int { return min(max(int((t.Sub(begins)+trace.Epoch-1)/trace.Epoch), 0), trace.Len) }
	first, end = index(from), index(to)
	if time.Duration(end-first)*trace.Epoch < time.Hour {
		return 0, 0, errors.New("the replay must last at least an hour; " + span)
	}
	if first == 0 && o.Bundle == nil {
		return 0, 0, fmt.Errorf("%s, so nothing precedes the replay to train on; give --model, or %s", span, advice)
	}
	return first, end, nil
}

func periodOf(billing mpc.Billing, t time.Time) (from, to time.Time) {
	from, to, _ = billing.Bounds(t) // the configuration has been validated
	return from, to
}
