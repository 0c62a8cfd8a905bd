package planner

import (
	"cmp"
	"math"

	"github.com/livesteer/livesteer/internal/stats"
	"github.com/livesteer/livesteer/mpc/internal/accounts"
	"github.com/livesteer/livesteer/mpc/internal/allot"
	"github.com/livesteer/livesteer/mpc/internal/shares"
)

// rounding is the factor by which a sample may pass a level and not count as above it.
const rounding = 1 + 1e-6

// A window is one that a contract bills, with the Mbps of which its level is a share.
type window struct {
	accounts.Window
	scale float64
}

// A meter bills one CDN in a simulation.
type meter struct {
	*accounts.Contract
	byVolume bool
	windows  []window  // the first is the running one
	top      []float64 // its highest samples, lowest first
	control  float64   // its level, as a share of the window's scale
	floor    float64   // the level that the commit covers
	level    float64   // that is planned or paid for
	paid     float64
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
	m.top = append(m.top[:0], w.Top...)
	m.level, m.above, m.reached, m.highest = -1, 0, w.TotalPeak, 0
	m.sum += w.RunUp
	m.planned += w.RunUp

	m.floor = 0
	if w.Windows == 1 || m.Billing != accounts.DailyPeak {
		m.floor = m.Commit / m.Overhead
	}
}

// aim sets the level for a step with that total, as the epoch step would.
func (m *meter) aim(total float64) {
	scale := m.windows[0].scale
	if FollowsTheDay(m.windows[0].Span) {
		m.reached = allot.Greater(m.reached, total)
		scale = allot.Greater(scale, m.reached)
	}

	m.paid = allot.Greater(m.floor, m.top[0])
	level := allot.Greater(allot.Lesser(m.control*scale, m.Capacity), m.paid)
	if level != m.level {
		m.level, m.above = level, stats.Above(m.top[1:], level*rounding)
	}
}

func (m *meter) record(mbps float64, samples int) {
	m.highest = allot.Greater(m.highest, mbps)
	if mbps > m.level*rounding {
		m.above += samples
	}
	if mbps <= m.top[0]*rounding {
		return
	}

	// They push out the lowest.
	at := len(m.top) - stats.Above(m.top, mbps)
	from := copy(m.top, m.top[min(samples, at):at])
	for i := from; i < at; i++ {
		m.top[i] = mbps
	}
}

// close ends the running window, and prices the period if that ends with it.
func (m *meter) close() {
	w := &m.windows[0]
	m.windows = m.windows[1:]
	if m.Billing != accounts.Volume {
		m.sum += m.top[0]
		// Where bursts are forbidden, the plan must see no gain in free samples.
		amount := m.top[0]
		if !m.MayBurst {
			amount = max(amount, m.highest)
		}
		m.planned += amount
		m.first = cmp.Or(m.first, amount+shares.Negligible)
	}
	if w.Windows == 0 {
		return
	}

	// A period that the horizon cuts is priced as a whole like its beginning, and counted in part.
	stretch := 1.0
	switch m.Billing {
	case accounts.Volume:
		stretch, m.planned = 1/w.Covered, m.sum
	case accounts.DailyPeak:
		stretch = 1 / math.Ceil(w.Windows*w.Covered-1e-6)
	}

	cost := w.Prices.Cost(m.sum * stretch)
	m.cost += cost * w.Covered
	m.plannedCost += w.Prices.Cost(m.planned*stretch) * w.Covered
	if w.OnBill {
		m.onBill += cost
	}
	m.sum, m.planned = 0, 0
}
