package main

import (
	"fmt"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/livesteer/livesteer/evaluation"
	"github.com/livesteer/livesteer/internal/fileio/atomicfile"
	"github.com/livesteer/livesteer/models"
)

type forecastFlags struct {
	options    evaluation.ForecastOptions
	series     *seriesFlags
	out, chart string
}

func newForecastCommand() *cobra.Command {
	f := &forecastFlags{}
	cmd := &cobra.Command{
		Use:   "forecast --series FILE --horizon STEPS",
		Short: "Forecast the steps after the end of one series or many, with 90% intervals",
		Long: `Fits each model to the whole of each series, and forecasts the steps after its end.
Writes unique_id, ds, and for each model MODEL, MODEL-lo-90 and MODEL-hi-90: as CSV on standard output, or to --out.
'livesteer backtest' with the same flags shows how far such forecasts can be trusted.`,
		Example: `  livesteer forecast --series arrivals.csv --horizon 60
  livesteer forecast --series arrivals.csv --horizon 10080 --out week.parquet --chart week.html
  livesteer forecast --series steps.csv --horizon 48 --season 24 --models arima,lstm_nalu`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return f.run(cmd) },
	}
	flags, o := cmd.Flags(), &f.options
	flags.IntVar(&o.Horizon, "horizon", 0, "`steps` to forecast, up to 10080: a week of minutes")
	flags.StringSliceVar(&o.Models, "models", []string{models.ForecasterNetwork},
		"`names` of the models, of "+strings.Join(evaluation.ForecastModels(), ", "))
	flags.StringVar(&f.out, "out", "", "write the forecasts to this `file`: CSV, or Parquet by extension")
	flags.StringVar(&f.chart, "chart", "", "also draw them, in this HTML `file`")
	f.series = addSeriesFlags(cmd)
	require(cmd, "horizon")
	return cmd
}

func (f *forecastFlags) run(cmd *cobra.Command) error {
	o := f.options
	o.Season, o.Order, o.Nets.Seed, o.Progress = f.series.season, f.series.arimaOrder(), seedOf(cmd), cmd.ErrOrStderr()
	if err := f.series.check(o.Validate); err != nil {
		return err
	}
	if err := f.checkOutputs(); err != nil {
		return err
	}

	series, err := f.series.read(cmd)
	if err != nil {
		return err
	}
	result, err := evaluation.Forecast(cmd.Context(), series, o)
	if err != nil {
		return fmt.Errorf("%s: %w", f.series.path, err)
	}
	warnOfSome(cmd, result.Warnings, "series were left out or fell back to naive")

	if f.chart != "" {
		if err := atomicfile.Write(f.chart, result.WriteChart); err != nil {
			return err
		}
	}
	if f.out != "" {
		return result.WriteFile(f.out)
	}
	return result.WriteCSV(cmd.OutOrStdout())
}

func (f *forecastFlags) checkOutputs() error {
	if f.chart != "" {
		if extension := strings.ToLower(filepath.Ext(f.chart)); extension != ".html" && extension != ".htm" {
			return usagef("--chart writes a web page; name a file that ends in .html, not %s", f.chart)
		}
		if filepath.Clean(f.chart) == filepath.Clean(f.out) {
			return usagef("--chart and --out both name %s", f.chart)
		}
	}
	if err := checkOutput("--out", f.out, f.series.path); err != nil {
		return err
	}
	return checkOutput("--chart", f.chart, f.series.path)
}
