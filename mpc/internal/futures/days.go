package futures

import (
	"math"
	"slices"
	"time"

	"github.com/livesteer/livesteer/internal/stats"
	"github.com/livesteer/livesteer/mpc/internal/clock"
	"github.com/livesteer/livesteer/mpc/internal/events"
	"github.com/livesteer/livesteer/mpc/internal/present"
)

// A pastDay is the arrivals of one day, by cohort and sample. Days begin at the quietest hour, so crowds stay whole.
type pastDay struct {
	index    int // days from 1970
	arrivals [][]float64
	mbps     []float64 // of all cohorts' arrivals
	peak     float64   // viewers
	size     float64   // log of a mean in which the busy hours count most
}

// demandDays draws futures of arrivals from past days.
type demandDays struct {
	days       []pastDay // oldest first
	offset     int       // the sample of the UTC day at which days begin
	today      pastDay   // as far as it is known; NaN beyond
	weekly     float64   // how much better the same weekday foretells a day than any day does, 0 to 1
	surge      float64   // samples over which a departure from the drawn day fades by e
	announced  []events.Event
	medianPeak float64 // viewers
	spread     float64 // of a day's size about that of the day drawn for it, in logs
}

// newDemandDays cuts what is known of the past into days.
func newDemandDays(v *present.View, cohorts []*Cohort, ahead clock.Span, habits *Habits) *demandDays {
	now := ahead.From
	past := pastArrivals(v, cohorts, now, habits)
	starts := make([]int, 0, len(past))
	for start := range past {
		starts = append(starts, start)
	}
	slices.Sort(starts)
	usual := usualDay(cohorts, past, starts)

	d := &demandDays{}
	quietest := math.Inf(1)
	for hour := 0; hour < clock.SamplesPerDay; hour += clock.SamplesPerDay / 24 {
		busy := 0.0
		for k := range cohorts {
			busy += stats.Sum(usual[k][hour : hour+clock.SamplesPerDay/24])
		}
		if busy < quietest {
			d.offset, quietest = hour, busy
		}
	}

	cut := func(index int, fill bool) (day pastDay, known float64) {
		day = pastDay{index: index, mbps: make([]float64, clock.SamplesPerDay)}
		for k, cohort := range cohorts {
			arrivals := make([]float64, clock.SamplesPerDay)
			for at := range arrivals {
				sample := index*clock.SamplesPerDay + d.offset + at
				arrivals[at] = math.NaN()
				if sums := past[sample-clock.Mod(sample, clock.SamplesPerDay)]; sums != nil {
					arrivals[at] = sums[k][clock.Mod(sample, clock.SamplesPerDay)]
				}
				if !math.IsNaN(arrivals[at]) {
					known += cohort.Size
				} else if fill {
					arrivals[at] = usual[k][clock.Mod(sample, clock.SamplesPerDay)]
				}
				day.mbps[at] += arrivals[at] * cohort.Bitrate
			}
			day.arrivals = append(day.arrivals, arrivals)
		}
		day.size = math.Log(stats.Dot(day.mbps, day.mbps)/clock.SamplesPerDay+1e-6) / 2
		day.peak = peakViewers(v, day.arrivals)
		return day, known
	}

	whole := 0.0
	for _, cohort := range cohorts {
		whole += cohort.Size * clock.SamplesPerDay
	}
	today := d.dayOf(now)
	d.today, _ = cut(today, false)
	for _, start := range slices.Backward(starts) {
		if day, known := cut(start/clock.SamplesPerDay, true); day.index != today && known >= demand.KnownDay*whole && len(d.days) < demand.PastDays {
			d.days = append(d.days, day)
		}
	}
	slices.Reverse(d.days)
	if len(d.days) == 0 {
		day, _ := cut(today, true)
		d.days = []pastDay{day}
	}

	d.measure()
	d.noteAnnouncements(v, ahead)
	d.surge = d.surgeSamples()
	return d
}

// peakViewers returns about the highest audience that a day's arrivals build up.
func peakViewers(v *present.View, arrivals [][]float64) (peak float64) {
	settled := v.Stay.Settled(time.Time{})
	keep := math.Exp(-float64(clock.SampleLength) / float64(v.Epoch) / settled.Total())
	viewers := 0.0
	for at := range clock.SamplesPerDay {
		viewers *= keep
		for k := range arrivals {
			viewers += (1 - keep) * settled.Total() * arrivals[k][at]
		}
		peak = max(peak, viewers)
	}
	return peak
}

// greatest returns the audience above which a day is taken not to come: whoever announces a crowd would announce a greater
// one. A day that does not stand out from the others may come in any case.
func (d *demandDays) greatest(day int) float64 {
	smallest, own := math.Inf(1), 0.0
	for _, e := range d.announced {
		smallest = min(smallest, e.Viewers)
		if d.dayOf(clock.SampleOf(e.Start)) == day {
			own = max(own, e.Viewers)
		}
	}
	return max(smallest, max(own, d.medianPeak)*math.Exp(demand.MostSpread))
}

// noteAnnouncements keeps the events of the whole audience, from a week ago to the horizon.
func (d *demandDays) noteAnnouncements(v *present.View, ahead clock.Span) {
	for _, e := range v.Events {
		if start := clock.SampleOf(e.Start); e.Group == "" && start > ahead.From-7*clock.SamplesPerDay && start < ahead.To {
			d.announced = append(d.announced, e)
		}
	}
	peaks := make([]float64, len(d.days))
	for i, day := range d.days {
		peaks[i] = day.peak
	}
	d.medianPeak = stats.Quantile(peaks, 0.5)
}

// usualDay returns each cohort's mean arrivals by sample of the UTC day.
func usualDay(cohorts []*Cohort, past map[int][][]float64, starts []int) [][]float64 {
	usual := make([][]float64, len(cohorts))
	for k, cohort := range cohorts {
		for at := range clock.SamplesPerDay {
			total, count := 0.0, 0.0
			for _, start := range starts {
				if x := past[start][k][at]; !math.IsNaN(x) {
					total, count = total+x, count+1
				}
			}
			if count == 0 {
				total, count = cohort.Size/cohort.Bitrate, 1
			}
			usual[k] = append(usual[k], total/count)
		}
	}
	return usual
}

func (d *demandDays) dayOf(sample int) int {
	return int(clock.FloorDiv(int64(sample-d.offset), clock.SamplesPerDay))
}

// surgeSamples finds how long one day's departures from a like day have lasted. Some audiences surge for minutes and
// others for a match; a spike that is taken to last makes the plan buy levels that it never needs.
func (d *demandDays) surgeSamples() float64 {
	lag, apart := demand.SurgeLag, 1
	if d.weekly > 0.5 {
		apart = 7
	}
	together, alone := 0.0, 0.0
	for _, day := range d.days {
		like := slices.IndexFunc(d.days, func(p pastDay) bool { return p.index == day.index-apart })
		for at := lag; like >= 0 && at < clock.SamplesPerDay; at++ {
			before := day.mbps[at-lag] - d.days[like].mbps[at-lag]
			together, alone = together+before*(day.mbps[at]-d.days[like].mbps[at]), alone+before*before
		}
	}
	if !stats.Positive(alone) {
		return demand.Surge
	}

	// A correlation r over a lag means that a surge fades by e in lag / −ln r.
	correlation := stats.Clamp(together/alone, 0.01, 0.99)
	return stats.Clamp(float64(lag)/-math.Log(correlation), demand.ShortestSurge, demand.LongestSurge)
}

// measure finds how far the audience keeps to a weekly rhythm, and how much a day departs from the one drawn for it.
func (d *demandDays) measure() {
	var weekly, other struct{ squares, pairs float64 }
	for i, a := range d.days {
		for _, b := range d.days[:i] {
			apart, kind := a.index-b.index, &other
			if apart > 7 {
				continue
			} else if apart == 7 {
				kind = &weekly
			}
			kind.squares, kind.pairs = kind.squares+(a.size-b.size)*(a.size-b.size), kind.pairs+1
		}
	}

	d.weekly, d.spread = demand.Weekly, demand.MostSpread
	if weekly.pairs >= 3 && other.squares > 0 {
		ratio := weekly.squares / weekly.pairs / (other.squares / other.pairs)
		d.weekly = max(0, 1-ratio*ratio)
		d.spread = stats.Clamp(math.Sqrt(weekly.squares/weekly.pairs)*demand.SpreadShare, demand.LeastSpread, demand.MostSpread)
	}
}
