package main

import "github.com/spf13/cobra"

var comparisons []func() *cobra.Command

// registerComparison adds a subcommand of evaluate that compares edge planners; its file calls it from init.
func registerComparison(newCommand func() *cobra.Command) {
	comparisons = append(comparisons, newCommand)
}

func addComparisons(evaluate *cobra.Command) {
	for _, newCommand := range comparisons {
		evaluate.AddCommand(newCommand())
	}
}
