package main

import (
	"fmt"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/livesteer/livesteer/evaluation"
)

type backtestFlags struct {
	options     evaluation.BacktestOptions
	series      *seriesFlags
	predictions string
	asJSON      bool
}

func newBacktestCommand() *cobra.Command {
	f := &backtestFlags{}
	cmd := &cobra.Command{
		Use:   "backtest --series FILE",
		Short: "Compare forecasters on one series or many, from a rolling origin",
		Long: `Fits each model to the start of each series, then forecasts from every later cutoff without fitting again.
Prints RMSE, MAE, MASE, and the coverage and width of the 90% intervals, for each step ahead.
Fitting times go to standard error, because they differ from run to run.`,
		Example: `  livesteer backtest --series arrivals.csv
  livesteer backtest --series arrivals.csv --horizon 5 --models naive,arima,lstm_nalu --predictions forecasts.csv
  livesteer backtest --series arrivals.csv --horizon 1440 --models seasonal_naive,lstm_nalu
  livesteer backtest --series export.csv --columns "value=Twitch Viewers" --models arima --order 0,2,1 --json`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return f.run(cmd) },
	}
	flags, o := cmd.Flags(), &f.options
	flags.IntVar(&o.Horizon, "horizon", 3, "`steps` to forecast from each cutoff, up to 10080")
	flags.Float64Var(&o.TestFraction, "test-fraction", 0.2, "`share` of each series, at its end, that no model is fitted to")
	flags.StringSliceVar(&o.Models, "models", evaluation.ForecastModels(), "`names` of the models to compare")
	flags.IntVar(&o.Stride, "stride", 0,
		"`steps` from one cutoff to the next (default: 1, or beyond a horizon of 12 enough for 500,000 forecasts a series)")
	flags.StringVar(&f.predictions, "predictions", "", "write every forecast to this `file`: CSV, or Parquet by extension")
	flags.BoolVar(&f.asJSON, "json", false, "print the scores as JSON, also for each series")
	f.series = addSeriesFlags(cmd)
	return cmd
}

func (f *backtestFlags) run(cmd *cobra.Command) error {
	o := f.options
	o.Season, o.Order, o.Nets.Seed, o.Progress = f.series.season, f.series.arimaOrder(), seedOf(cmd), cmd.ErrOrStderr()
	if err := f.series.check(o.Validate); err != nil {
		return err
	}
	if err := checkOutput("--predictions", f.predictions, f.series.path); err != nil {
		return err
	}
	series, err := f.series.read(cmd)
	if err != nil {
		return err
	}
	result, err := evaluation.Backtest(cmd.Context(), series, o)
	if err != nil {
		return fmt.Errorf("%s: %w", f.series.path, err)
	}
	warnOfSome(cmd, result.Warnings, "warnings are listed by --json")
	var times []string
	for m, model := range result.Models {
		times = append(times, fmt.Sprint(model.Name, " ", result.FitTimes[m].Round(time.Millisecond)))
	}
	fmt.Fprintln(cmd.ErrOrStderr(), "fitting time:", strings.Join(times, ", "))
	if f.predictions != "" {
		if err := result.WritePredictions(f.predictions); err != nil {
			return err
		}
	}
	if !f.asJSON {
		return result.WriteTable(cmd.OutOrStdout())
	}
	return printIndented(cmd.OutOrStdout(), result)
}
