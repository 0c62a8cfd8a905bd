package edgesim

import (
	"fmt"
	"strings"
	"text/tabwriter"
)

// String lays the report out as a table.
func (r *ReplicationReport) String() string {
	var text strings.Builder
	fmt.Fprintf(&text, "Simulated clusters: %d. Windows: %d. Shares of the viewers' traffic:\n\n", r.Clusters, r.Windows)
	w := tabwriter.NewWriter(&text, 0, 0, 2, ' ', tabwriter.AlignRight)
	fmt.Fprintln(w, "budget\tmethod\toffloaded as planned\toffloaded in replay\tbackhaul\t")
	for _, x := range r.Results {
		fmt.Fprintf(w, "%g\t%s\t%.1f%%\t%.1f%%\t%.1f%%\t\n", x.Budget, x.Method, 100*x.Planned, 100*x.Replayed, 100*x.Backhaul)
	}
	w.Flush()
	return text.String()
}

// String lays the report out as two tables.
func (r *ChunkReport) String() string {
	var text strings.Builder
	fmt.Fprintf(&text, "Simulated servers: %d. Requests: %d.\n\n", r.Servers, r.Requests)
	w := tabwriter.NewWriter(&text, 0, 0, 2, ' ', tabwriter.AlignRight)
	fmt.Fprintln(w, "cache MB\tservers\tpolicy\thits\tbyte hits\tbackhaul\tdelay ms\t")
	for _, x := range r.Results {
		servers := "alone"
		if x.Cooperating {
			servers = "cooperating"
		}
		fmt.Fprintf(w, "%g\t%s\t%s\t%.1f%%\t%.1f%%\t%.1f%%\t%.2f\t\n", x.CacheMB, servers, x.Policy, 100*x.HitRatio, 100*x.ByteHitRatio, 100*x.Backhaul, x.MeanDelayMs)
	}
	if len(r.Forecasts) > 0 {
		fmt.Fprint(w, "\nHellinger distance of the popularity forecasts, on the second half of the log:\n\n")
		fmt.Fprintln(w, "channels\tL\tstv, alpha 0.5\tstv, fitted\talpha\tshift, fitted\tshift\t")
	}
	for _, e := range r.Forecasts {
		fmt.Fprintf(w, "%s\t%d\t%.3f\t%.3f\t%.2f\t%.3f\t%.2f\t\n", e.Channels, e.Window, e.STV, e.FittedSTV, e.FittedAlpha, e.Shifted, e.FittedShift)
	}
	w.Flush()
	return text.String()
}
