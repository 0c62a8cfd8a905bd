package accounts

import "github.com/livesteer/livesteer/mpc/internal/clock"

// shortGap is in samples. Less than that without rows is never a pause in the programme.
const shortGap = 12

// OffAir tells which silent samples are pauses in the programme, and not gaps in the telemetry: a pause recurs. That is
// a silence of an hour or more, at a time that is silent on most of the days within a week of it, or on the same
// weekday. Days within the same silence prove nothing. Where there is no other, usual decides, unless it is nil.
func OffAir(silent []bool, usual func(i int) bool) []bool {
	silences := silencesOf(silent)
	paused := make([]bool, len(silent)) // the short silences of sparse rows recur too
	for _, s := range silences {
		for i := s.From; i < s.To; i++ {
			paused[i] = s.Len() >= shortGap || s.To == len(silent) // the last may only have begun
		}
	}

	off := make([]bool, len(silent))
	for _, s := range silences {
		for i := s.From; i < s.To && s.Len() >= shortGap; i++ {
			recurs, known := recursAround(paused, i, s)
			off[i] = recurs || !known && usual != nil && usual(i)
		}
	}
	return off
}

func silencesOf(silent []bool) (silences []clock.Span) {
	for from := 0; from < len(silent); {
		to := from
		for to < len(silent) && silent[to] {
			to++
		}
		if to > from {
			silences = append(silences, clock.Between(from, to))
		}
		from = to + 1
	}
	return silences
}

// recursAround sets a sample of a silence against the same time of the other days.
func recursAround(silent []bool, i int, silence clock.Span) (recurs, known bool) {
	const week = 7
	var days, weeks struct{ silent, all int }
	for apart := -week; apart <= week; apart++ {
		other := i + apart*clock.SamplesPerDay
		if other < 0 || other >= len(silent) || silence.Holds(other) {
			continue
		}

		vote := 0
		if silent[other] {
			vote = 1
		}
		days.silent, days.all = days.silent+vote, days.all+1
		if apart%week == 0 {
			weeks.silent, weeks.all = weeks.silent+vote, weeks.all+1
		}
	}
	return 2*days.silent > days.all || 2*weeks.silent > weeks.all, days.all > 0
}
