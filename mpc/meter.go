package mpc

import (
	"cmp"
	"math"
	"slices"
)

// A billedWindow is a stretch of samples of which a contract bills one amount: a period, or a day of one.
type billedWindow struct {
	span
	free    int
	scale   float64   // Mbps, of which the level is a share
	reached float64   // the highest total of all CDNs in it so far
	top     []float64 // its free+1 highest samples so far, as a heap
	base    float64   // what the period has run up before this window, or before now

	// Set on the last window of a period.
	windows float64 // in that period
	covered float64 // the share of the period that lies before the plan's horizon
	onBill  bool    // of the main period
}

// billedWindows lists CDN c's windows in the span ahead.
func (l *Ledger) billedWindows(c int, ahead span) []billedWindow {
	contract, own := &l.cfg.CDNs[c], l.calendars[c]
	onBill := own.billed(l.main, ahead.from)
	var windows []billedWindow
	for at := ahead.from; at < ahead.to; at = windows[len(windows)-1].to {
		period := own.spanOf(at)
		w := billedWindow{covered: float64(min(period.to, ahead.to)-period.from) / float64(period.len())}
		w.span, w.free = l.window(c, at)
		w.free = int(float64(w.free) * w.covered)
		w.top = make([]float64, w.free+1)
		if at == ahead.from {
			past := span{w.from, at}
			copy(w.top, l.book.samples(c, past))
			slices.Reverse(w.top)
			w.reached = l.book.totalPeak(past)
			switch contract.Billing {
			case billVolume:
				w.base = l.book.gigabytes(c, past)
			case billDailyPeak:
				w.base = l.amount(c, period)*l.windowsIn(c, at) - l.book.peak(c, w.span)
			}
		}
		if w.to >= min(period.to, ahead.to) {
			w.windows, w.onBill = l.windowsIn(c, at), slices.Contains(onBill, period)
		}
		windows = append(windows, w)
	}
	return windows
}

// A meter bills one CDN in a simulation.
type meter struct {
	contract *Contract
	windows  []billedWindow // the first is the running one
	top      []float64
	floor    float64 // the level that the commit covers
	level    float64
	above    int     // samples over the level
	reached  float64 // the highest total of all CDNs
	highest  float64 // this CDN's highest load from now on
	sum      float64 // the period's amount so far, and as the plan counts it
	planned  float64
	first    float64 // the amount of the first window

	cost, plannedCost, onBill float64
}

func (m *meter) open() {
	w := &m.windows[0]
	m.top = append(m.top[:0], w.top...)
	m.level, m.above, m.reached, m.highest = -1, 0, w.reached, 0
	m.sum += w.base
	m.planned += w.base
	if m.floor = 0; w.windows == 1 || m.contract.Billing != billDailyPeak {
		m.floor = m.contract.Commit / m.contract.overhead()
	}
}

// aim sets the level for a step with that total, as the epoch step would.
func (m *meter) aim(knob, total float64) {
	scale := m.windows[0].scale
	if follows(m.windows[0].span) {
		m.reached = greater(m.reached, total)
		scale = greater(scale, m.reached)
	}
	if level := greater(lesser(knob*scale, m.contract.capacity()), greater(m.floor, m.top[0])); level != m.level {
		m.level, m.above = level, 0
		for _, x := range m.top[1:] {
			if x > level*(1+1e-6) {
				m.above++
			}
		}
	}
}

func (m *meter) record(mbps float64, samples int) {
	m.highest = greater(m.highest, mbps)
	if mbps > m.level*(1+1e-6) {
		m.above += samples
	}
	for ; samples > 0 && mbps > m.top[0]*(1+1e-6); samples-- {
		replaceLeast(m.top, mbps)
	}
}

// replaceLeast puts x in the place of a min-heap's root. container/heap would cost a third of a simulation.
func replaceLeast(heap []float64, x float64) {
	at := 0
	for child := 1; child < len(heap); child = 2*at + 1 {
		if child+1 < len(heap) && heap[child+1] < heap[child] {
			child++
		}
		if heap[child] >= x {
			break
		}
		heap[at], at = heap[child], child
	}
	heap[at] = x
}

// close ends the running window, and prices the period if that ends with it.
func (m *meter) close() {
	w := &m.windows[0]
	m.windows = m.windows[1:]
	if m.contract.Billing != billVolume {
		m.sum += m.top[0]
		// Where bursts are forbidden, the plan must see no gain in free samples.
		amount := m.top[0]
		if !m.contract.mayBurst() {
			amount = max(amount, m.highest)
		}
		m.planned += amount
		m.first = cmp.Or(m.first, amount+crumb)
	}
	if w.windows == 0 {
		return
	}
	// A period that the horizon cuts is priced as a whole like its beginning, and counted in part.
	stretch := 1.0
	switch m.contract.Billing {
	case billVolume:
		stretch, m.planned = 1/w.covered, m.sum
	case billDailyPeak:
		stretch = 1 / math.Ceil(w.windows*w.covered-1e-6)
	}
	cost := m.contract.cost(m.sum * stretch)
	m.cost += cost * w.covered
	m.plannedCost += m.contract.cost(m.planned*stretch) * w.covered
	if w.onBill {
		m.onBill += cost
	}
	m.sum, m.planned = 0, 0
}
