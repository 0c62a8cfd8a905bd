package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/livesteer/livesteer/datasets"
	"github.com/livesteer/livesteer/internal/experiment"
)

func newExperimentCommand() *cobra.Command {
	var configPath, tracePath string
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "experiment --config FILE --trace FILE",
		Short: "Compare the arms of a live experiment",
		Long: `Experiment gives each arm's QoS and bill, its difference from the control with a 95% interval, and a check
for sample-ratio mismatch. The arms are those of the configuration. The trace is the server's exported
observations, or any delivery trace or session log with an arm column; a switchback needs no such column.

A running server gives the same report at GET /v1/experiment.`,
		Example: `  livesteer experiment --config config.yaml --trace observations.parquet
  livesteer experiment --config config.yaml --trace sessions.csv --columns arm=variant --json`,
		Args: cobra.NoArgs,
	}
	cmd.Flags().StringVar(&configPath, "config", "", "configuration `file` with the experiment's arms")
	cmd.Flags().StringVar(&tracePath, "trace", "", "`file` or folder of what was observed during the experiment")
	cmd.Flags().BoolVar(&asJSON, "json", false, "print JSON")
	require(cmd, "config", "trace")
	tables := addTableFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		file, options, err := tables.optionsFor(cmd, configPath)
		if err != nil {
			return err
		}
		if len(file.Experiment.Arms) == 0 {
			return fmt.Errorf("%s: %w", configPath, experiment.ErrNoArms)
		}
		rows, err := datasets.ReadDelivery(cmd.Context(), tracePath, options)
		if err != nil {
			return err
		}
		report, err := experiment.Analyse(file, believedRows(file, rows, options.Warn), options.Warn)
		if err != nil {
			return fmt.Errorf("%s: %w", tracePath, err)
		}
		for _, warning := range report.Warnings {
			options.Warn(warning)
		}
		if !asJSON {
			return report.Print(cmd.OutOrStdout())
		}
		return printIndented(cmd.OutOrStdout(), report)
	}
	return cmd
}
