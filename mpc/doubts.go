package mpc

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/livesteer/livesteer/datasets"
	"github.com/livesteer/livesteer/internal/stats"
	"github.com/livesteer/livesteer/models"
)

// What a row can hold and still be true. A row is judged by itself, so that it is taken back as it was counted, and by
// what one viewer does, so that no crowd is too large.
const (
	mostMbpsPerViewer  = 200   // twice the richest stream, and less than the poorest video's kbit/s
	leastMbpsPerViewer = 0.005 // a sixth of the poorest audio
	largeAudience      = 1e5   // below it, so little traffic may be that of a broken CDN
	mostViewers        = 2e8   // of one group on one CDN
	mostTimesUsual     = 100
)

// mostMetrics are the limits where nothing else is known. They allow for a stall rate in percent.
var mostMetrics = datasets.Metrics{120, 60, 100}

// believe returns a row without the values that cannot be true, and names one of those. Viewers and Mbps stand in for
// each other; anything else becomes unknown.
// usual is the training trace's mean of each metric, or 0.
func (c *Config) believe(row datasets.Delivery, usual datasets.Metrics) (_ datasets.Delivery, doubt string) {
	both := countsViewers(&row) && row.Mbps > 0
	perViewer := cmp.Or(c.Telemetry.MaxMbpsPerViewer, max(mostMbpsPerViewer, 20*c.MbpsPerViewer))
	starved := row.Viewers >= largeAudience && row.Mbps < min(leastMbpsPerViewer, c.MbpsPerViewer/2)*row.Viewers
	switch {
	case both && starved:
		doubt = fmt.Sprintf("viewers is %.6g, with only %.6g Mbps", row.Viewers, row.Mbps)
		viewers := row.Mbps / c.MbpsPerViewer
		row.Viewers, row.NewViewers = viewers, row.NewViewers*viewers/row.Viewers
	case row.Viewers > mostViewers:
		doubt = fmt.Sprintf("viewers is %.6g", row.Viewers)
		row.Viewers, row.NewViewers, row.Mbps = math.NaN(), math.NaN(), math.NaN()
	case both && row.Mbps > perViewer*(row.Viewers+1):
		doubt = fmt.Sprintf("mbps is %.6g for %.6g viewers (is it in kbit/s? if the viewers are only a sample, "+
			"raise telemetry.max_mbps_per_viewer)", row.Mbps, row.Viewers)
		row.Mbps = row.Viewers * c.MbpsPerViewer
	}

	if most := c.Telemetry.MaxMbps; most > 0 && row.Mbps > most {
		doubt = fmt.Sprintf("mbps is %.6g, above telemetry.max_mbps (is it in kbit/s?)", row.Mbps)
		row.Mbps = min(row.Viewers*c.MbpsPerViewer, most)
	}

	for m, value := range row.Metrics {
		most := mostMetrics[m]
		if m == datasets.StallRate && usual[m] > 0 {
			most = 1
		}
		if value > max(most, mostTimesUsual*usual[m]) {
			doubt = fmt.Sprintf("%s is %.6g (is it in another unit?)", datasets.MetricNames()[m], value)
			row.Metrics[m] = math.NaN()
		}
	}
	return row, doubt
}

// countsViewers reports whether a row's viewers say how much traffic it can have. A source of bytes alone has none, or
// a token one who has met no start-up and no stall. An access log measures its bytes and only guesses its viewers:
// behind a proxy, a few sessions carry everything.
func countsViewers(row *datasets.Delivery) bool {
	if strings.HasPrefix(row.Source, "log:") {
		return false
	}
	return row.Viewers > 1 || row.Viewers > 0 && slices.ContainsFunc(row.Metrics[:], stats.Positive)
}

// Screen replaces the values that cannot be true, in place, as a controller does with its own copy of each row.
// The bundle, which may be nil, says what is usual. It returns how many rows had any, and a warning if some had.
func (c *Config) Screen(rows []datasets.Delivery, bundle *models.Bundle) (doubted int, warning string) {
	var usual datasets.Metrics
	if bundle != nil {
		usual = bundle.RoundRobin
	}

	for i := range rows {
		row, doubt := c.believe(rows[i], usual)
		if doubt == "" {
			continue
		}
		rows[i] = row
		if doubted == 0 {
			warning = fmt.Sprintf("at %s, for group %q on %s, %s", row.Time.Format(time.RFC3339), row.Group, row.CDN, doubt)
		}
		doubted++
	}

	if doubted > 0 {
		warning = fmt.Sprintf("%d rows hold a value that cannot be true, by which nothing is billed or planned: %s; "+
			"send them again, corrected", doubted, warning)
	}
	return doubted, warning
}

// book posts a row to the accounts, or with sign -1 takes it back. It returns what was believed of it.
func (l *Ledger) book(posted *datasets.Delivery, sign float64) (row datasets.Delivery, cdn int, known bool) {
	cdn, known = l.cdns[posted.CDN]
	if known {
		row, _ = l.cfg.believe(*posted, l.scale.usual())
		l.books.Post(&row, cdn, l.cfg.mbpsOf(&row), sign)
	}
	return row, cdn, known
}

func (s *qosScale) usual() (usual datasets.Metrics) {
	for m, mean := range s.Usual {
		if mean != nil {
			usual[m] = *mean
		}
	}
	return usual
}
