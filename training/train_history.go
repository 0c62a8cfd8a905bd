package training

import (
	"math"
	"slices"
	"time"

	"github.com/livesteer/livesteer/datasets"
	"github.com/livesteer/livesteer/features"
	"github.com/livesteer/livesteer/internal/model/qos"
	"github.com/livesteer/livesteer/models"
	"github.com/livesteer/livesteer/training/internal/qosfit"
)

const (
	historySpan   = 35 * 24 * time.Hour
	conditionStep = 5 * time.Minute
)

// recallHistory returns the end of a trace as the controller's planner reads it, and the mean metrics that an even split
// would have given in that time, with each CDN in the condition that it was in.
func recallHistory(g *features.Grid, model *qos.Model, o Options) (*models.History, datasets.Metrics) {
	g = g.Slice(max(0, g.Len-int(historySpan/g.Epoch)), g.Len)
	h := &models.History{Start: g.Start.UTC(), ConditionStep: conditionStep}
	var even datasets.Metrics
	audience, untried := 0.0, 0.0
	for group := range g.Groups {
		arrivals := make([]float32, g.Len)
		for t, x := range g.Arrivals(group) {
			arrivals[t] = float32(min(x, math.MaxFloat32))
		}
		viewers := g.Viewers(group)
		var conditions [][]float32
		for cdn := range g.CDNs {
			track := model.Track(group, cdn)
			ratios := smoothRatios(g, g.Track(group, cdn), track, model)
			conditions = append(conditions, harmRatios(ratios, track, o.Weights))
			for t, total := range viewers {
				if share := total / float64(len(g.CDNs)); share > 0 {
					audience += share
					if share > 1.2*track.Top {
						untried += share
					}
					// The default QoS target comes from this, and caution would make it laxer.
					for m, usual := range qosfit.Expected(track, share) {
						even[m] += share * usual * ratios[m][stepOf(g, t)]
					}
				}
			}
		}
		h.Arrivals, h.Conditions = append(h.Arrivals, arrivals), append(h.Conditions, conditions)
		h.Bitrates = append(h.Bitrates, hourlyBitrates(g, group))
	}
	if !slices.ContainsFunc(h.Bitrates, func(hourly [24]float64) bool { return hourly != [24]float64{} }) {
		h.Bitrates = nil
	}
	if untried > 0.1*audience && model.Metrics != [3]bool{} {
		o.warnf("an even split would put %.0f%% of viewers on CDNs at loads that the trace never shows, so round-robin's QoS is a guess; set qos.target yourself", 100*untried/audience)
	}
	for m := range even {
		even[m] /= max(audience, math.SmallestNonzeroFloat32)
	}
	return h, even
}

// hourlyBitrates returns a group's mean Mbps per viewer in each hour of the day. One that never moves may be no more than
// the configuration's, and is left unknown.
func hourlyBitrates(g *features.Grid, group int) (hourly [24]float64) {
	var viewers [24]float64
	for cdn := range g.CDNs {
		for t, cell := range g.Track(group, cdn) {
			if cell.Viewers > 0 && cell.Mbps > 0 && cell.Mbps < math.MaxFloat32 {
				hour := g.Time(t).UTC().Hour()
				hourly[hour], viewers[hour] = hourly[hour]+float64(cell.Mbps), viewers[hour]+float64(cell.Viewers)
			}
		}
	}

	const digits, steady = 1e4, 1.005
	lowest, highest := math.Inf(1), 0.0
	for hour := range hourly {
		if viewers[hour] > 0 {
			hourly[hour] = math.Round(hourly[hour]/viewers[hour]*digits) / digits
			lowest, highest = min(lowest, hourly[hour]), max(highest, hourly[hour])
		}
	}
	if highest < steady*lowest {
		return [24]float64{}
	}
	return hourly
}

func stepOf(g *features.Grid, t int) int { return int(time.Duration(t) * g.Epoch / conditionStep) }

// harmRatios weighs the metrics' ratios by each one's part in the harm.
func harmRatios(ratios [3][]float64, track *qos.Track, weights datasets.Metrics) []float32 {
	usual := track.Curve.At(track.Top / 3)
	conditions := make([]float32, len(ratios[0]))
	for step := range conditions {
		measured, expected := math.SmallestNonzeroFloat32, math.SmallestNonzeroFloat32
		for m, weight := range weights {
			measured, expected = measured+weight*usual[m]*ratios[m][step], expected+weight*usual[m]
		}
		conditions[step] = float32(min(measured/expected, 1e6))
	}
	return conditions
}

// smoothRatios returns each metric over its usual curve, step by step. The smoother is linear, unlike the filter that
// serves, so that outliers are spread out and not dropped: viewers suffered them, and they belong in a period's mean.
func smoothRatios(g *features.Grid, cells []features.Cell, track *qos.Track, model *qos.Model) (ratios [3][]float64) {
	steps := int((time.Duration(g.Len)*g.Epoch + conditionStep - 1) / conditionStep)
	var precisions [3][]float64
	for m := range ratios {
		ratios[m], precisions[m] = make([]float64, steps), make([]float64, steps)
	}
	for t := range cells {
		usual := track.Curve.At(float64(cells[t].Viewers))
		for m, has := range model.Metrics {
			if r, ok := qos.Read(&cells[t], m, usual[m]); ok && has {
				filter := &model.Filters[m]
				precision := 1 / (filter.Variance(r) + filter.OutlierRate*math.Expm1(min(4*filter.Surprise, 4)))
				ratios[m][stepOf(g, t)] += precision * (r.Ratio - 1)
				precisions[m][stepOf(g, t)] += precision
			}
		}
	}
	for m := range ratios {
		smoothCondition(ratios[m], precisions[m])
	}
	return ratios
}

// smoothCondition turns precision-weighted sums of a ratio's excess into the ratio's best linear estimate, in place. The
// condition is taken to fade by e in two hours and to have a standard deviation of 0.3; the system is then tridiagonal.
func smoothCondition(sums, precisions []float64) {
	const spread = 0.09
	keep := math.Exp(-conditionStep.Hours() / 2)
	stiffness := 1 / (spread * (1 - keep*keep))
	last := len(sums) - 1
	diagonal := precisions
	for i := range diagonal {
		diagonal[i] += stiffness * (1 + keep*keep)
	}
	diagonal[0] -= stiffness * keep * keep
	diagonal[last] -= stiffness * keep * keep
	for i := 1; i <= last; i++ {
		f := stiffness * keep / diagonal[i-1]
		diagonal[i] -= f * stiffness * keep
		sums[i] += f * sums[i-1]
	}
	next := 0.0
	for i := last; i >= 0; i-- {
		next = (sums[i] + stiffness*keep*next) / diagonal[i]
		sums[i] = max(1+next, 0.01)
	}
}
