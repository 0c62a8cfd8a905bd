package evaluation

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"
)

// plotSize is the width and height of a chart's drawing. The page stretches it, and sets the labels as ordinary text,
// which stays legible at any width.
const plotSize = 2000

// A chart is a drawing with two axes. Its exported fields are for the template.
type chart struct {
	Title, Note string
	X, Y        axis
	Marks       []mark
}

// A mark is an SVG path. Kind is line, dashed, area, band, dots or points; Colour indexes the page's palette.
type mark struct {
	Kind, Label, Path string
	Colour            int
}

type axis struct {
	Label  string
	Ticks  []tick
	lo, hi float64
}

type tick struct {
	Label   string
	Percent float64
}

func (a *axis) share(x float64) float64 { return (x - a.lo) / (a.hi - a.lo) }

func (a *axis) addTick(x float64, label string) {
	a.Ticks = append(a.Ticks, tick{label, math.Round(1e4*a.share(x)) / 100})
}

// numberAxis spans lo to hi in a few round steps.
func numberAxis(label string, lo, hi float64) axis {
	const mostSteps = 5
	if !(hi-lo > 1e-6*math.Abs(hi)) {
		hi = lo + max(math.Abs(lo)/10, 1)
	}
	unit := math.Pow(10, math.Floor(math.Log10((hi-lo)/mostSteps)))
	step := unit
	for _, multiple := range []float64{2, 5, 10} {
		if (hi-lo)/step > mostSteps {
			step = multiple * unit
		}
	}
	first, last := math.Floor(lo/step), math.Ceil(hi/step)
	a := axis{Label: label, lo: first * step, hi: last * step}
	for i := first; i <= last; i++ {
		a.addTick(i*step, shortNumber(i*step, step))
	}
	return a
}

func shortNumber(x, step float64) string {
	if x == 0 {
		return "0"
	}
	suffix := ""
	for _, s := range []string{"k", "M", "G"} {
		if step >= 500 {
			x, step, suffix = x/1000, step/1000, s
		}
	}
	return strconv.FormatFloat(x, 'f', max(0, -int(math.Floor(math.Log10(step)+1e-9))), 64) + suffix
}

// timeAxis counts in Unix seconds, and has its ticks at round local times.
func timeAxis(from, to time.Time, zone *time.Location) axis {
	const mostTicks = 7
	a := axis{Label: "Time (" + zone.String() + ")", lo: float64(from.Unix()), hi: float64(to.Unix())}
	year, month, day := from.In(zone).Date()
	minutes, layout := int(math.Ceil(to.Sub(from).Hours()/24/mostTicks-0.01))*24*60, "Jan 2"
	for _, step := range []int{12 * 60, 6 * 60, 3 * 60, 60, 15} {
		if to.Sub(from).Minutes() <= float64(step*mostTicks) {
			minutes, layout = step, "15:04"
			a.Label = "Time, from " + from.In(zone).Format("Jan 2") + " (" + zone.String() + ")"
		}
	}
	for i := 0; ; i++ {
		t := time.Date(year, month, day, 0, i*minutes, 0, 0, zone)
		if !t.Before(to) {
			return a
		}
		if !t.Before(from) {
			a.addTick(float64(t.Unix()), t.Format(layout))
		}
	}
}

// add draws through the points, lifting the pen where y is NaN.
func (c *chart) add(kind, label string, colour int, xs, ys []float64) {
	var path strings.Builder
	pen := "M"
	for i, y := range ys {
		if math.IsNaN(y) {
			pen = "M"
			continue
		}
		fmt.Fprintf(&path, "%s%.0f %.0f", pen, plotSize*c.X.share(xs[i]), plotSize*(1-c.Y.share(y)))
		if pen = " "; kind == "dots" || kind == "points" {
			pen = "M"
			path.WriteString("h.01") // the round cap of a stroke is a dot that stretching does not distort
		}
	}
	if path.Len() > 0 {
		c.Marks = append(c.Marks, mark{kind, label, path.String(), colour})
	}
}

// fill shades between two lines, wherever the upper one is known.
func (c *chart) fill(kind, label string, colour int, xs, lower, upper []float64) {
	var outlineX, outlineY []float64
	for from := 0; from < len(xs); from++ {
		to := from
		for ; to < len(xs) && !math.IsNaN(upper[to]); to++ {
			outlineX, outlineY = append(outlineX, xs[to]), append(outlineY, upper[to])
		}
		for i := to - 1; i >= from; i-- {
			outlineX, outlineY = append(outlineX, xs[i]), append(outlineY, lower[i])
		}
		outlineX, outlineY, from = append(outlineX, 0), append(outlineY, math.NaN()), to
	}
	c.add(kind, label, colour, outlineX, outlineY)
}

// extent returns the least and the greatest known value, or zeros if there is none.
func extent(lists ...[]float64) (lo, hi float64) {
	lo, hi = math.Inf(1), math.Inf(-1)
	for _, list := range lists {
		for _, x := range list {
			if !math.IsNaN(x) {
				lo, hi = min(lo, x), max(hi, x)
			}
		}
	}
	if lo > hi {
		return 0, 0
	}
	return lo, hi
}
