package planner

import (
	"math"
	"slices"
	"time"

	"github.com/livesteer/livesteer/internal/stats"
	"github.com/livesteer/livesteer/mpc/internal/accounts"
	"github.com/livesteer/livesteer/mpc/internal/clock"
	"github.com/livesteer/livesteer/mpc/internal/futures"
	"github.com/livesteer/livesteer/mpc/internal/shares"
)

// A future is a drawn one, cut into the steps that the simulation takes.
type future struct {
	steps []step
	flows []flow // by step and cohort
	marks []mark // by step and account

	watching      float64 // Mbps × samples, up to the period's end
	totals, rises float64 // the usual sums of its audiences
}

// A step is a run of samples that the simulation takes at once.
type step struct {
	from, samples int
	decay         stock
	movePace      float64
}

// A flow is one cohort in one step.
type flow struct {
	joining  float64 // the step's new viewers who are still there at its end
	mix      stock   // their classes
	foreseen float64 // how many of them the epoch step expects
	jump     float64 // in arrivals, in the last sample
	bitrate  float64
	believed [shares.MaxCDNs]float32 // each CDN's condition, as the epoch step would see it
	actual   [shares.MaxCDNs]float32
}

// A mark is what one account meets in one step.
type mark struct {
	total     float64 // Mbps of its groups on all CDNs, at the step's end
	foreseen  float64 // as the epoch step expects it
	joining   float64 // the Mbps of new viewers that it expects
	advantage float64
}

// safe returns the part of a room that can be given, if it is also to hold its share of that many unforeseen Mbps.
func (m *mark) safe(headroom float64) float64 {
	return m.joining / (m.joining + headroom + shares.Negligible)
}

// surgeRise is the multiple of the mean rise in arrivals from which one is a surge.
const surgeRise = 10

// cut divides a future into steps, at least at every one of cuts. Steps are short while many are watching, because both
// the bill and the QoS are made then.
func (s *simulation) cut(drawn *futures.Future, a *audiences, ahead clock.Span, cuts []int) future {
	// A step holds about the same traffic as any other; one that is busier than the mean is cut finer still.
	mean := stats.Sum(a.totals)/float64(len(a.totals)) + shares.Negligible
	weight := func(total float64) float64 { return total * math.Sqrt(total/mean) }
	perStep := 0.0
	for _, total := range a.totals {
		perStep += weight(total) / float64(model.Steps)
	}
	perStep *= math.Sqrt(7 * clock.SamplesPerDay / float64(len(a.totals)))

	f := future{watching: stats.Sum(a.totals[:s.period.To-ahead.From]), totals: a.usualTotals, rises: a.usualRises}
	surge := surgeRise * f.rises / float64(len(a.rises)) // ends a step, so that its error is played
	for at := 0; at < len(a.totals); {
		cut, _ := slices.BinarySearch(cuts, ahead.From+at+1)
		last := min(at+model.LongestStep, cuts[cut]-ahead.From)
		end, held := at+1, weight(a.totals[at])
		for ; end < last && a.rises[end-1] <= surge && held+weight(a.totals[end])/2 < perStep; end++ {
			held += weight(a.totals[end])
		}
		s.addStep(&f, drawn, a, ahead.From, at, end)
		at = end
	}
	return f
}

// addStep adds the samples from at to end, which count from origin.
func (s *simulation) addStep(f *future, drawn *futures.Future, a *audiences, origin, at, end int) {
	st := step{from: origin + at, samples: end - at}
	for class, d := range s.classes.decay {
		st.decay[class] = math.Pow(d, float64(st.samples))
	}
	if s.moves.Enabled {
		st.movePace = MovePace(time.Duration(st.samples) * clock.SampleLength)
	}
	f.steps = append(f.steps, st)

	var marks [accounts.MaxAccounts]mark
	for k, cohort := range s.cohorts {
		fl := flow{bitrate: cohort.bitrates[end-1], jump: a.jumps[k][end-1]}
		before, after := &a.stocks[k][at], &a.stocks[k][end]
		for class, d := range st.decay {
			fl.mix[class] = max(after[class]-d*before[class], shares.Negligible)
			fl.joining += fl.mix[class]
		}
		for class := range fl.mix {
			fl.mix[class] /= fl.joining
		}

		var conditions shares.PerCDN
		for cdn := range s.cdns {
			for _, x := range drawn.Conditions[k][cdn][at:end] {
				fl.actual[cdn] += x / float32(st.samples)
			}
			fl.believed[cdn] = 1 + float32(s.trust)*(fl.actual[cdn]-1)
			conditions[cdn] = float64(fl.actual[cdn])
		}
		f.flows = append(f.flows, fl)

		mbps, advantages := stats.Sum(after[:])*fl.bitrate+shares.Negligible, Advantages(conditions, s.cdns)
		for cdn, account := range cohort.Accounts[:s.cdns] {
			m := &marks[account]
			m.total, m.advantage = m.total+mbps, m.advantage+mbps*advantages[cdn]
		}
	}

	for _, m := range marks[:len(s.accounts)] {
		f.marks = append(f.marks, mark{total: m.total + shares.Negligible, advantage: m.advantage / (m.total + shares.Negligible)})
	}
}

// peak returns the highest total of an account's groups in a span.
func (f *future) peak(account int, s clock.Span) float64 {
	peak, accounts := 0.0, len(f.marks)/len(f.steps)
	for i := range f.steps {
		if at := f.steps[i].from; at >= s.From && at < s.To {
			peak = max(peak, f.marks[i*accounts+account].total)
		}
	}
	return peak
}
