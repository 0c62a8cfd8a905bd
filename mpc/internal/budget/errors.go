package budget

import (
	"slices"

	"github.com/livesteer/livesteer/mpc/internal/accounts"
	"github.com/livesteer/livesteer/mpc/internal/clock"
	"github.com/livesteer/livesteer/mpc/internal/planner"
	"github.com/livesteer/livesteer/mpc/internal/policy"
	"github.com/livesteer/livesteer/mpc/internal/present"
)

// Errors tracks by how much the traffic of each account's groups departs from what was forecast when it was too late to
// steer it otherwise.
type Errors struct {
	Pending     []forecast          // by epoch
	Size, Total accounts.PerAccount // Σ |actual − forecast| and Σ actual, over samples; both fade
}

type forecast struct {
	Epoch int
	Total []float64 // by account
}

// expect notes the forecasts for the epochs that this decision is the last to act on.
func (e *Errors) expect(s *policy.Situation, loads []load) {
	lead := 0
	for i := range loads {
		lead = max(lead, loads[i].lead)
	}
	first := s.View.Next() + lead
	e.Pending = slices.DeleteFunc(e.Pending, func(f forecast) bool { return f.Epoch >= first })
	for h := range s.View.Hold() {
		f := forecast{Epoch: first + h}
		for i := range loads {
			f.Total = append(f.Total, loads[i].total[lead+h])
		}
		e.Pending = append(e.Pending, f)
	}
}

// learn sets the forecasts of each sample whose rows are in against them. Bills are on samples, so errors are too.
func (e *Errors) learn(s *policy.Situation) {
	v := s.View
	sampleOf := func(epoch int) int { return clock.SampleOf(v.TimeOf(epoch)) }
	for len(e.Pending) > 0 && sampleOf(e.Pending[0].Epoch) < sampleOf(v.Newest-present.LateEpochs) {
		sample, epochs := sampleOf(e.Pending[0].Epoch), 1
		for epochs < len(e.Pending) && sampleOf(e.Pending[epochs].Epoch) == sample {
			epochs++
		}
		if epochs >= int(clock.SampleLength/v.Epoch) {
			e.judge(s.Ledger, sample, e.Pending[:epochs])
		}
		e.Pending = slices.Delete(e.Pending, 0, epochs)
	}
}

func (e *Errors) judge(l *accounts.Ledger, sample int, forecasts []forecast) {
	keep := 1 - 1/numbers.ErrorMemory
	for i, account := range l.Accounts {
		actual, expected := account.TotalPeak(clock.Between(sample, sample+1)), 0.0
		for _, f := range forecasts {
			expected += f.Total[i] / float64(len(forecasts))
		}

		// Only a surplus counts, and twice, so that a gap in the rows is no error. Nor can one wrong row weigh much.
		const largest = 3
		actual = min(actual, largest*expected)
		e.Size[i], e.Total[i] = keep*e.Size[i]+2*max(0, actual-expected), keep*e.Total[i]+actual
	}
}

// record returns the errors so far, and how far ahead each account's forecasts must see.
func (e *Errors) record(v *present.View, loads []load) planner.Errors {
	record := planner.Errors{Size: e.Size, Total: e.Total}
	for i := range loads {
		record.Blind[i] = v.Unobserved() + v.Hold() + loads[i].lead
	}
	return record
}
