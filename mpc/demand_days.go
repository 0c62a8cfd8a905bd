package mpc

import (
	"math"
	"math/rand/v2"
	"slices"
)

const (
	pastDays     = 35
	recencyDays  = 10.0 // a day that much older is e times less likely to be drawn
	surgeSamples = 18.0 // over which today's departure from a drawn day fades by e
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
	spread float64   // of a day's size about that of the day drawn for it, in logs
}

// pastArrivals returns each cohort's mean arrivals by sample, day by day in UTC; NaN is unknown. What was observed
// comes before the training trace. The trace is kept even if it is old, and its future is left out if it has a past.
func (c *Controller) pastArrivals(cohorts []*cohort, now int) map[int][][]float64 {
	days := map[int][][]float64{}
	h := c.bundle.History
	for k, cohort := range cohorts {
		known := map[int]*[samplesPerDay]float64{} // the share of the cohort that is known
		for m, o := range cohort.members {
			day, sums, shares := math.MinInt, []float64(nil), (*[samplesPerDay]float64)(nil)
			add := func(sample int, mean float64) {
				at := mod(sample, samplesPerDay)
				if day != sample-at {
					day = sample - at
					if days[day] == nil {
						days[day] = slices.Collect(slices.Chunk(make([]float64, len(cohorts)*samplesPerDay), samplesPerDay))
					}
					if known[day] == nil {
						known[day] = new([samplesPerDay]float64)
					}
					sums, shares = days[day][k], known[day]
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
		for day, shares := range known {
			for at, share := range shares {
				if days[day][k][at] /= share; share < 0.3 {
					days[day][k][at] = math.NaN()
				}
			}
		}
		defer func() { // once every cohort has named its days
			for day, sums := range days {
				if known[day] == nil {
					copy(sums[k], slices.Repeat([]float64{math.NaN()}, samplesPerDay))
				}
			}
		}()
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

// draw returns arrivals by future, cohort and sample. The random numbers belong to calendar days, so that a plan meets
// much the same futures as the one before it, and changes only when something has happened.
func (d *demandDays) draw(futures int, ahead span, present []float64) [][][]float64 {
	out := make([][][]float64, futures)
	for f := range out {
		out[f] = slices.Collect(slices.Chunk(make([]float64, len(present)*ahead.len()), ahead.len()))
	}
	lasting := strata(futures, 0, 0)
	for day := d.dayOf(ahead.from); day <= d.dayOf(ahead.to-1); day++ {
		start := day*samplesPerDay + d.offset
		odds, picks, sizes := d.odds(day, ahead.from-start), strata(futures, day, 1), strata(futures, day, 2)
		for f := range out {
			source := d.days[pick(odds, picks[f])]
			// The further off a day is, the more the audience may have changed for good.
			drift := math.Sqrt(float64(min(max(start-ahead.from, 0), 14*samplesPerDay)) / (14 * samplesPerDay))
			factor := d.growth(source) * math.Exp(d.spread*(normal(sizes[f])+drift*normal(lasting[f])-d.spread/2))
			for k := range present {
				for sample := max(start, ahead.from); sample < min(start+samplesPerDay, ahead.to); sample++ {
					out[f][k][sample-ahead.from] = factor * source.arrivals[k][sample-start]
				}
			}
		}
	}
	for f := range out {
		for k, arrivals := range out[f] {
			join(arrivals, present[k])
		}
	}
	return out
}

// odds weighs the past days as sources for a day, of which that many samples have passed.
func (d *demandDays) odds(day, passed int) []float64 {
	odds, sameWeekday := make([]float64, len(d.days)), make([]float64, len(d.days))
	newest := d.days[len(d.days)-1].index
	for i, source := range d.days {
		odds[i] = math.Exp(-float64(min(newest-source.index, 100)) / recencyDays)
		if mod(day-source.index, 7) == 0 {
			sameWeekday[i] = math.Sqrt(odds[i])
		}
	}
	all, same := sum(odds), sum(sameWeekday)
	for i, source := range d.days {
		if odds[i] /= all; same > 0 {
			odds[i] = (1-d.weekly)*odds[i] + d.weekly*sameWeekday[i]/same
		}
		// A day that looked like the last hours is likelier to go on like them.
		const lookBack, likeness = 24, 0.25
		seen, drawn := 1.0, 1.0
		for at := max(0, passed-lookBack); at < passed; at++ {
			if x := d.today.mbps[at]; !math.IsNaN(x) {
				seen, drawn = seen+x, drawn+source.mbps[at]*d.growth(source)
			}
		}
		miss := math.Log(seen/drawn) / likeness
		odds[i] = (odds[i] + 0.002) / (1 + miss*miss*miss*miss)
	}
	return odds
}

// growth is the factor by which the audience has changed since a past day: by the median of how the last days compare
// with the same weekdays of that day's week, as far as weeks repeat.
func (d *demandDays) growth(source pastDay) float64 {
	const compared = 5
	weeks := (d.days[len(d.days)-1].index-source.index)/7 + 1
	var changes []float64
	for _, recent := range d.days[max(0, len(d.days)-compared):] {
		if i := slices.IndexFunc(d.days, func(p pastDay) bool { return p.index == recent.index-7*weeks }); i >= 0 {
			changes = append(changes, recent.size-d.days[i].size)
		}
	}
	if len(changes) < 3 {
		return 1
	}
	slices.Sort(changes)
	return math.Exp(0.6 * d.weekly * min(max(changes[len(changes)/2], -1), 1))
}

// join bends the start of drawn arrivals to meet the present ones. A surplus is added, not multiplied: a crowd that comes
// early must not make the drawn one twice its size.
func join(arrivals []float64, present float64) {
	first := arrivals[0]
	for at := range min(len(arrivals), 5*surgeSamples) {
		left := math.Exp(-float64(at) / surgeSamples)
		if present > first {
			arrivals[at] += (present - first) * left
		} else if first > 0 {
			arrivals[at] *= 1 + (present/first-1)*left
		}
	}
}

// strata returns n evenly spaced numbers between 0 and 1, in an order that depends on the day and their purpose alone.
func strata(n, day int, purpose uint64) []float64 {
	rng := rand.New(rand.NewPCG(uint64(day), purpose))
	out := make([]float64, n)
	for i, rank := range rng.Perm(n) {
		out[i] = (float64(rank) + 0.5) / float64(n)
	}
	return out
}

func normal(p float64) float64 { return math.Sqrt2 * math.Erfinv(2*p-1) }

// pick returns the index at which the odds add up to the share p of their total.
func pick(odds []float64, p float64) int {
	left := p * sum(odds)
	for i, x := range odds {
		if left -= x; left < 0 {
			return i
		}
	}
	return len(odds) - 1
}
