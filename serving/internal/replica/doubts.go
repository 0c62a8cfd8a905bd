package replica

import (
	"context"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/livesteer/livesteer/datasets"
	"github.com/livesteer/livesteer/internal/config"
	"github.com/livesteer/livesteer/models"
	"github.com/livesteer/livesteer/serving/internal/store"
)

// mbpsLimits are those of a configuration. If they change, the state is rebuilt: a row is taken back as it was counted.
type mbpsLimits struct{ PerViewer, PerRow float64 }

func mbpsLimitsOf(cfg *config.File) mbpsLimits {
	return mbpsLimits{cfg.Telemetry.MaxMbpsPerViewer, cfg.Telemetry.MaxMbps}
}

// doubtsOf counts and names the posted rows that cannot be true, or hardly. It leaves them as they came.
func doubtsOf(v *View, posted []datasets.Delivery) (doubted int, warnings []string) {
	rows := slices.Clone(posted)
	doubted, doubt := v.Config.Screen(rows, v.Bundle)
	if doubted > 0 {
		warnings = append(warnings, doubt)
	}

	// Without viewers, nothing in a row tells a crowd from another unit. So it is billed, unless a limit is set.
	const timesPeak = 30
	peak := v.Decisions.PeakMbps
	if peak == 0 || v.Config.Telemetry.MaxMbps > 0 {
		return doubted, warnings
	}
	rows = slices.DeleteFunc(rows, func(row datasets.Delivery) bool {
		return row.Viewers > 1 || !(row.Mbps > timesPeak*peak)
	})
	if len(rows) > 0 {
		row := &rows[0]
		warnings = append(warnings, fmt.Sprintf("%d rows without viewers have over %d times the highest traffic known, "+
			"and are billed so: at %s, for group %q on %s, mbps is %.6g (is it in kbit/s?); "+
			"if that is wrong, send them again, corrected, or set telemetry.max_mbps",
			len(rows), timesPeak, row.Time.Format(time.RFC3339), row.Group, row.CDN, row.Mbps))
	}
	return doubted + len(rows), warnings
}

// Believed changes stored rows, in place, into what the controller takes them for.
func (v *View) Believed(rows []datasets.Delivery) []datasets.Delivery {
	return believed(v.Config, v.Bundle, rows)
}

// believed gives rows their CDNs' present names, and replaces the values that cannot be true, in place.
func believed(cfg *config.File, bundle *models.Bundle, rows []datasets.Delivery) []datasets.Delivery {
	rename(cfg, rows)
	cfg.Screen(rows, bundle)
	return slices.DeleteFunc(rows, func(row datasets.Delivery) bool { return math.IsNaN(row.Viewers) })
}

// holdsDoubts reports whether any row that a machine has applied, and that is still in the log, cannot be true.
func (m *machine) holdsDoubts(ctx context.Context) (found bool, err error) {
	err = m.entries.Scan(ctx, m.Applied, func(entry store.Entry) error {
		if entry.Kind == KindRows && !found {
			doubted, _ := m.setup.config.Screen(m.entries.Rows(entry), m.setup.bundle)
			found = doubted > 0
		}
		return nil
	})
	return found, err
}
