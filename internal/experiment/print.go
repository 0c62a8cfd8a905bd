package experiment

import (
	"fmt"
	"io"
	"text/tabwriter"
	"time"

	"github.com/livesteer/livesteer/datasets"
)

// Print writes the report for people, all but its warnings.
func (r *Report) Print(w io.Writer) error {
	out := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	if r.From.IsZero() {
		fmt.Fprintln(out, "The experiment has not begun.")
		return out.Flush()
	}
	for _, arm := range r.Arms[1:] {
		fmt.Fprintln(out, r.verdict(arm))
	}
	fmt.Fprintf(out, "\nFrom %s to %s, with 95%% intervals:\n\n", r.From.Format(time.RFC3339), r.To.Format(time.RFC3339))
	line := func(name string, cell func(ArmResult) string) {
		fmt.Fprint(out, name)
		for _, arm := range r.Arms {
			fmt.Fprint(out, "\t", cell(arm))
		}
		fmt.Fprintln(out)
	}
	line("arm", func(a ArmResult) string { return a.Name })
	line("policy", func(a ArmResult) string { return a.Policy })
	line("share", func(a ArmResult) string { return fmt.Sprintf("%.4g%%", 100*a.Share) })
	line("new viewers", func(a ArmResult) string { return fmt.Sprintf("%.0f", a.NewViewers) })
	line("viewer-hours", func(a ArmResult) string { return fmt.Sprintf("%.0f", a.ViewerHours) })
	for _, name := range datasets.MetricNames() {
		line(name, func(a ArmResult) string {
			if e, ok := a.Metrics[name]; ok {
				return e.text("%.4g", 1)
			}
			return "-"
		})
	}
	line("QoS", func(a ArmResult) string { return a.QoS.text("%.3f", 1) })
	line("QoS difference", func(a ArmResult) string { return a.QoSDifference.text("%+.3f", 1) })
	line("bill", func(a ArmResult) string { return fmt.Sprintf("%.2f", a.Bill) })
	line("bill change", func(a ArmResult) string { return a.BillChange.percent() })
	fmt.Fprintln(out)
	if s := r.SampleRatio; s != nil {
		fmt.Fprintf(out, "Sample ratio: %s (p = %.2g).\n", map[bool]string{false: "no mismatch", true: "MISMATCH"}[s.Mismatch], s.P)
	}
	fmt.Fprintln(out, r.BillMethod)
	return out.Flush()
}

func (r *Report) verdict(arm ArmResult) string {
	finding := "no clear difference in QoS"
	switch d := arm.QoSDifference; {
	case r.SampleRatio != nil && r.SampleRatio.Mismatch:
		finding = "no verdict, because of a sample-ratio mismatch"
	case d == nil || d.Interval == nil:
		finding = "too little data for a verdict"
	case d.Interval.Lo > 0:
		finding = "better QoS"
	case d.Interval.Hi < 0:
		finding = "worse QoS"
	}
	if arm.QoSGain != nil {
		finding += ": " + arm.QoSGain.percent()
	}
	return fmt.Sprintf("%s against %s, %s.", arm.Name, r.Arms[0].Name, finding)
}

func (e *Estimate) percent() string { return e.text("%+.1f%%", 100) }

func (e *Estimate) text(format string, scale float64) string {
	switch {
	case e == nil:
		return "-"
	case e.Interval == nil:
		return fmt.Sprintf(format, scale*e.Value)
	}
	return fmt.Sprintf(format+" ("+format+" to "+format+")", scale*e.Value, scale*e.Interval.Lo, scale*e.Interval.Hi)
}
