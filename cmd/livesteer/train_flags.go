package main

import (
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/livesteer/livesteer/datasets"
	"github.com/livesteer/livesteer/mpc"
	"github.com/livesteer/livesteer/training"
)

// trainFlags are the settings of training.
type trainFlags struct {
	arrivals, qos training.NetSettings
	epochs        int
	learningRate  float64
	effort        float64
}

func addTrainFlags(cmd *cobra.Command) *trainFlags {
	f, flags := addQoSFlags(cmd), cmd.Flags()
	flags.IntSliceVar(&f.arrivals.Hidden, "hidden", nil, "`units` of each LSTM layer of the arrival forecaster (default 64,32)")
	flags.IntVar(&f.arrivals.Window, "window", 0, "`epochs` of history that the arrival forecaster steps through (default 12)")
	return f
}

// addQoSFlags adds the settings that bear on the QoS characterizer.
func addQoSFlags(cmd *cobra.Command) *trainFlags {
	f, flags := &trainFlags{}, cmd.Flags()
	flags.IntSliceVar(&f.qos.Hidden, "qos-hidden", nil, "`units` of each LSTM layer of the QoS characterizer (default 32,16)")
	flags.IntVar(&f.qos.Window, "qos-window", 0, "`epochs` of history that the QoS characterizer's network reads (default 12)")
	flags.IntVar(&f.epochs, "epochs", 0, "most `passes` over the training rows (default 12 for arrivals, 10 for QoS); --effort also caps them")
	flags.Float64Var(&f.learningRate, "learning-rate", 0, "peak learning `rate` of the networks (default 0.003)")
	flags.Float64Var(&f.effort, "effort", 1, "`factor` on the samples that every model is fitted to, and so on the time")
	return f
}

func (f *trainFlags) check(cmd *cobra.Command) error {
	const maxLayers, maxUnits, maxWindow = 4, 512, 720
	sizes := func(units []int) bool {
		return len(units) > 0 && len(units) <= maxLayers && slices.Min(units) >= 1 && slices.Max(units) <= maxUnits
	}
	layers := fmt.Sprintf("1 to %d numbers from 1 to %d", maxLayers, maxUnits)
	window := fmt.Sprintf("from 3 to %d", maxWindow)
	for _, rule := range []struct {
		flag, want string
		ok, shape  bool
	}{
		{"hidden", layers, sizes(f.arrivals.Hidden), true},
		{"qos-hidden", layers, sizes(f.qos.Hidden), true},
		{"window", window, f.arrivals.Window >= 3 && f.arrivals.Window <= maxWindow, true},
		{"qos-window", window, f.qos.Window >= 3 && f.qos.Window <= maxWindow, true},
		{"epochs", "from 1 to 10000", f.epochs >= 1 && f.epochs <= 10_000, false},
		{"learning-rate", "above 0 and at most 1, such as 0.003", f.learningRate > 0 && f.learningRate <= 1, false},
		{"effort", "above 0 and at most 1000", f.effort > 0 && f.effort <= 1000, false},
	} {
		switch {
		case !cmd.Flags().Changed(rule.flag):
		case !rule.ok:
			return usagef("--%s must be %s", rule.flag, rule.want)
		case rule.shape && cmd.Flags().Changed("from"):
			return usagef("--%s cannot be combined with --from, whose networks keep their sizes", rule.flag)
		}
	}
	return nil
}

func (f *trainFlags) options(cmd *cobra.Command, cfg mpc.Config, trace string) training.Options {
	w, warn := cfg.QoS.Weights, warner(cmd)
	o := training.Options{
		Seed: seedOf(cmd), Horizon: cfg.TopK.Horizon, Effort: f.effort, Arrivals: f.arrivals, QoS: f.qos,
		Weights:  datasets.Metrics{w.Startup, w.StallFreq, w.StallRate},
		Progress: cmd.ErrOrStderr(), Warn: func(message string) { warn(trace + ": " + message) },
	}
	o.Arrivals.Epochs, o.QoS.Epochs = f.epochs, f.epochs
	o.Arrivals.LearningRate, o.QoS.LearningRate = f.learningRate, f.learningRate
	return o
}
