package mpc

import (
	"math"
	"slices"
)

const (
	pastDays    = 35
	recencyDays = 10.0 // a day that much older is e times less likely to be drawn
)

// A pastDay is the arrivals of one day, by cohort and sample. Days begin at the quietest hour, so crowds stay whole.
type pastDay struct {
	index    int // days from 1970
	arrivals [][]float64
	mbps     []float64 // of all cohorts' arrivals
	size     float64   // log of a mean in which the busy hours count most
}

// demandDays draws futures of arrivals from past days.
type demandDays struct {
	days   []pastDay // oldest first
	offset int       // the sample of the UTC day at which days begin
	today  pastDay   // as far as it is known; NaN beyond
	weekly float64   // how much better the same weekday foretells a day than any day does, 0 to 1
	surge  float64   // samples over which a departure from the drawn day fades by e
	spread float64   // of a day's size about that of the day drawn for it, in logs
}

// pastArrivals returns each cohort's mean arrivals by sample, day by day in UTC; NaN is unknown. What was observed
// comes before the training trace. The trace is kept even if it is old, and its future is left out if it has a past.
func (c *Controller) pastArrivals(cohorts []*cohort, now int) map[int][][]float64 {
	days := map[int][][]float64{}
	h := c.bundle.History
	known := make([]map[int]*[samplesPerDay]float64, len(cohorts)) // the share of each cohort that is known
	for k, cohort := range cohorts {
		known[k] = map[int]*[samplesPerDay]float64{}
		for m, o := range cohort.members {
			day, sums, shares := math.MinInt, []float64(nil), (*[samplesPerDay]float64)(nil)
			add := func(sample int, mean float64) {
				at := mod(sample, samplesPerDay)
				if day != sample-at {
					day = sample - at
					if days[day] == nil {
						days[day] = slices.Collect(slices.Chunk(make([]float64, len(cohorts)*samplesPerDay), samplesPerDay))
					}
					if known[k][day] == nil {
						known[k][day] = new([samplesPerDay]float64)
					}
					sums, shares = days[day][k], known[k][day]
				}
				sums[at] += mean
				shares[at] += cohort.weights[m]
			}
			first := now
			o.Arrivals.each(c.cfg.Epoch, func(sample int, mean float64) {
				first = min(first, sample)
				add(sample, mean)
			})
			if g := slices.Index(c.bundle.Groups, o.Name); g >= 0 && h != nil {
				trace, start := h.Arrivals[g], c.epochOf(h.Start)
				if sampleOf(h.Start) < now-samplesPerDay {
					trace = trace[:min(len(trace), max(0, c.epochOf(sampleTime(first))-start))]
				}
				bySample(trace, start, c.cfg.Epoch, func(sample int, mean float64) {
					if sample < first || sample > now {
						add(sample, mean)
					}
				})
			}
		}
	}
	for day, sums := range days {
		for k := range sums {
			for at := range sums[k] {
				// Members that are not known are taken to be like those that are, unless these are too few.
				if shares := known[k][day]; shares != nil && shares[at] >= 0.3 {
					sums[k][at] /= shares[at]
				} else {
					sums[k][at] = math.NaN()
				}
			}
		}
	}
	return days
}

func (c *Controller) demandDays(cohorts []*cohort, now int) *demandDays {
	past := c.pastArrivals(cohorts, now)
	starts := make([]int, 0, len(past))
	for start := range past {
		starts = append(starts, start)
	}
	slices.Sort(starts)
	usual := usualDay(cohorts, past, starts)
	d := &demandDays{}
	quietest := math.Inf(1)
	for hour := 0; hour < samplesPerDay; hour += samplesPerDay / 24 {
		busy := 0.0
		for k := range cohorts {
			busy += sum(usual[k][hour : hour+samplesPerDay/24])
		}
		if busy < quietest {
			d.offset, quietest = hour, busy
		}
	}
	cut := func(index int, fill bool) (day pastDay, known float64) {
		day = pastDay{index: index, mbps: make([]float64, samplesPerDay)}
		for k, cohort := range cohorts {
			arrivals := make([]float64, samplesPerDay)
			for at := range arrivals {
				sample := index*samplesPerDay + d.offset + at
				arrivals[at] = math.NaN()
				if sums := past[sample-mod(sample, samplesPerDay)]; sums != nil {
					arrivals[at] = sums[k][mod(sample, samplesPerDay)]
				}
				if !math.IsNaN(arrivals[at]) {
					known += cohort.size
				} else if fill {
					arrivals[at] = usual[k][mod(sample, samplesPerDay)]
				}
				day.mbps[at] += arrivals[at] * cohort.bitrate
			}
			day.arrivals = append(day.arrivals, arrivals)
		}
		day.size = math.Log(dot(day.mbps, day.mbps)/samplesPerDay+1e-6) / 2
		return day, known
	}
	whole := 0.0
	for _, cohort := range cohorts {
		whole += cohort.size * samplesPerDay
	}
	today := d.dayOf(now)
	d.today, _ = cut(today, false)
	for _, start := range slices.Backward(starts) {
		if day, known := cut(start/samplesPerDay, true); day.index != today && known >= 0.6*whole && len(d.days) < pastDays {
			d.days = append(d.days, day)
		}
	}
	if slices.Reverse(d.days); len(d.days) == 0 {
		day, _ := cut(today, true)
		d.days = []pastDay{day}
	}
	d.measure()
	d.surge = d.surgeSamples()
	return d
}

// usualDay returns each cohort's mean arrivals by sample of the UTC day.
func usualDay(cohorts []*cohort, past map[int][][]float64, starts []int) [][]float64 {
	usual := make([][]float64, len(cohorts))
	for k, cohort := range cohorts {
		for at := range samplesPerDay {
			total, count := 0.0, 0.0
			for _, start := range starts {
				if x := past[start][k][at]; !math.IsNaN(x) {
					total, count = total+x, count+1
				}
			}
			if count == 0 {
				total, count = cohort.size/cohort.bitrate, 1
			}
			usual[k] = append(usual[k], total/count)
		}
	}
	return usual
}

func (d *demandDays) dayOf(sample int) int {
	return int(floorDiv(int64(sample-d.offset), samplesPerDay))
}

// surgeSamples finds how long one day's departures from a like day have lasted. Some audiences surge for minutes and
// others for a match; a spike that is taken to last makes the plan buy levels that it never needs.
func (d *demandDays) surgeSamples() float64 {
	const lag, fallback, shortest, longest = 3, 6, 1, 24
	apart := 1
	if d.weekly > 0.5 {
		apart = 7
	}
	together, alone := 0.0, 0.0
	for _, day := range d.days {
		like := slices.IndexFunc(d.days, func(p pastDay) bool { return p.index == day.index-apart })
		for at := lag; like >= 0 && at < samplesPerDay; at++ {
			before := day.mbps[at-lag] - d.days[like].mbps[at-lag]
			together, alone = together+before*(day.mbps[at]-d.days[like].mbps[at]), alone+before*before
		}
	}
	if !positive(alone) {
		return fallback
	}
	return min(max(lag/-math.Log(min(max(together/alone, 0.01), 0.99)), shortest), longest)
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
	d.weekly, d.spread = 0.5, 0.2
	if weekly.pairs >= 3 && other.squares > 0 {
		ratio := weekly.squares / weekly.pairs / (other.squares / other.pairs)
		d.weekly = max(0, 1-ratio*ratio)
		d.spread = min(max(math.Sqrt(weekly.squares/weekly.pairs)*0.7, 0.04), 0.2)
	}
}
