package planner

import (
	"math"

	"github.com/livesteer/livesteer/internal/stats"
)

// A goal weighs a plan's bill against its QoS.
//
// It counts the bill's logarithm, so QoS is worth a share of what is really paid. Were it worth a share of round-robin's bill,
// a platform that saves most of that would insure itself against a miss at many times the rate of one that saves little.
//
// The period's gap to the target is taken to be normal about the plan's, and whatever is short in the end costs the
// highest price. So a plan keeps a wide margin where QoS is cheap, and none where it costs half that price. The loss is
// also smooth: a kink would make a ridge on which local search stalls.
type goal struct {
	reference float64 // round-robin's bill
	ceiling   float64 // the highest price of QoS
	width     float64 // the standard deviation of the gap
	bias      float64 // of the gap in the futures that are played, against all
	levels    int     // how many accounts have one
}

// highestPrice is the most that is paid for QoS. A near miss is worth much to avoid, but a target far out of reach is not
// worth chasing at any price.
func highestPrice(shortfall float64) float64 {
	far := stats.Clamp(shortfall/objective.OutOfReach-0.5, 0, 1)
	return objective.HighestPrice + (objective.SensiblePrice-objective.HighestPrice)*far
}

// loss is what the search lowers.
func (g *goal) loss(x *outcome) float64 { return g.lossAt(x, x.planned) }

// lossAt is the loss of a plan that brings that bill. With z = gap / width, the expected shortfall is
// width × (z Φ(z) + φ(z)).
func (g *goal) lossAt(x *outcome, bill float64) float64 {
	z := (x.gap - g.bias) / g.width
	shortfall := g.width * (z*below(z) + math.Exp(-z*z/2)/math.Sqrt(2*math.Pi))
	return math.Log(bill/g.reference+objective.BillOffset) - g.caution(x) + g.ceiling*shortfall + objective.LeastPrice*x.gap
}

// price returns what a little more QoS is worth under a plan.
func (g *goal) price(x *outcome) float64 {
	return g.ceiling*below(x.gap/g.width) + objective.LeastPrice
}

// below is Φ, the standard normal distribution function.
func below(z float64) float64 { return math.Erfc(-z/math.Sqrt2) / 2 }

// caution is a small reward for holding back, which is worth more than a simulation shows: the futures are only like past
// days, and later plans can use what was kept open. It decides wherever QoS is to spare.
func (g *goal) caution(x *outcome) float64 {
	k := &x.controls
	restraint := stats.Sum(k.Restraints[:]) / float64(max(g.levels, 1))
	return objective.Caution * x.ahead * (restraint + k.Guard/epochStep.MostGuard/2 + k.Wariness/mostWariness/2 + k.Thrift/mostThrift/2)
}
