package evaluation

import (
	"fmt"
	"math"
	"slices"
	"time"
)

const (
	// A result rests on unseen loads if this share of it ran at them, or if the stress test takes this share off its QoS.
	muchUnseen, muchStress = 0.05, 0.01
	muchUnknown            = 0.01
	smallAudience          = 100 // viewers on a CDN at the peak
	shortReplay            = 3 * 24 * time.Hour
)

// warnings says what a reader must know before trusting the result.
func (r *replay) warnings(result *ReplayResult) []string {
	warnings, trace := []string{}, r.world.Trace
	warn := func(format string, args ...any) { warnings = append(warnings, fmt.Sprintf(format, args...)) }
	if ends := r.bundle.Record.To; ends.After(result.From) {
		warn("The model was trained on a trace that runs to %s, past the replay's start, so it has seen the future and the result may flatter it. Leave out --model to train on the past alone.", stamp(ends))
	}
	if result.Partial {
		warn("The bills are partial: the replay does not cover whole billing periods, and they are what is owed if no more traffic comes. Commits and the free samples of p95 count in full, so a whole period's saving may be very different.")
	}
	if !slices.Contains(r.world.Metrics[:], true) {
		warn("The trace has no QoS metric, so only the bills can be compared.")
	}
	for _, p := range result.all() {
		if p.Name != actualTrace && p.restsOnUnseenLoad() {
			warn("The result of %s rests on loads that the trace never showed: %s of viewing ran at them. If the CDNs slow down there in proportion to load, its QoS is %s, not %s.",
				p.Name, percent(p.UnseenLoad), significant(p.StressedQoS), significant(p.QoS))
		}
	}
	for _, point := range result.Sweep {
		if point.Budget.restsOnUnseenLoad() && (point.Target != result.Target || result.named(budgetPolicy) == nil) {
			warn("The sweep's result for target %s rests on loads that the trace never showed: %s of viewing ran at them.", significant(point.Target), percent(point.Budget.UnseenLoad))
		}
	}
	unknown, viewers := 0.0, make([]float64, trace.Len)
	for t := range trace.Len {
		known := false
		for g := range trace.Groups {
			known = known || r.world.Known(g, t)
		}
		if !known {
			unknown += 1 / float64(trace.Len)
		}
	}
	for g := range trace.Groups {
		for t, n := range trace.Viewers(g) {
			if n > 0 {
				viewers[t] += n
			}
		}
	}
	if unknown > muchUnknown {
		warn("The trace has no rows for %s of the replay. Those epochs are neither billed nor scored.", percent(unknown))
	}
	if peak := slices.Max(viewers); peak < smallAudience*float64(len(trace.CDNs)) {
		warn("The audience peaks at only %.0f viewers. The replay splits it exactly, where real viewers fall by chance, so real peaks would be somewhat higher.", peak)
	}
	if result.To.Sub(result.From) < shortReplay {
		warn("The replay is shorter than three days, so the intervals say little about how days differ.")
	}
	return warnings
}

func (p *PolicyResult) restsOnUnseenLoad() bool {
	return p.UnseenLoad > muchUnseen || p.QoS-p.StressedQoS > muchStress*math.Abs(p.QoS)
}
