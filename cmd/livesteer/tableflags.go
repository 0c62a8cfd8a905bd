package main

import (
	"fmt"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/livesteer/livesteer/datasets"
	"github.com/livesteer/livesteer/features"
	"github.com/livesteer/livesteer/internal/config"
)

// tableFlags are the flags of every command that reads a table.
type tableFlags struct {
	columns  []string
	timezone string
	reading  datasets.Options
}

// addNamingFlags adds those that an access log needs too.
func addNamingFlags(cmd *cobra.Command) *tableFlags {
	f := &tableFlags{}
	flags := cmd.Flags()
	flags.StringArrayVar(&f.columns, "columns", nil, "the table's names for our columns, as `ours=theirs,...`; theirs may be like bytes*8/seconds, or - for none")
	flags.StringVar(&f.timezone, "timezone", "UTC", "`zone` of times that name none, such as Europe/Paris or +05:30")
	return f
}

func addTableFlags(cmd *cobra.Command) *tableFlags {
	f, flags := addNamingFlags(cmd), cmd.Flags()
	flags.StringVar(&f.reading.DateOrder, "date-order", "", "`order` of dates like 01/02/2026, if the table does not tell: dmy, mdy or ymd")
	flags.StringVar(&f.reading.Decimal, "decimal", "", "decimal `mark` in numbers like 1,234, if the table does not tell: point or comma")
	flags.StringVar(&f.reading.Encoding, "encoding", "", "`name` of the table's encoding, if not Unicode or Windows-1252, such as gbk")
	flags.StringVar(&f.reading.Repeats, "repeats", "", "`rule` for rows that repeat a time and names: last (the default) or add")
	flags.StringVar(&f.reading.BadRows, "bad-rows", "", "`rule` for a row that cannot be read: stop (the default), or skip with a warning")
	flags.DurationVar(&f.reading.WatchTime, "watch-time", 0, "viewers' mean watch `time`, such as 10m, to estimate new_viewers where a trace lacks it")
	return f
}

func (f *tableFlags) options(cmd *cobra.Command) (datasets.Options, error) {
	o := f.reading
	o.Warn, o.Progress = warner(cmd), cmd.ErrOrStderr()
	var err error
	if o.Columns, err = parseColumns(f.columns); err != nil {
		return o, err
	}
	if o.Location, err = f.location(); err != nil {
		return o, err
	}
	if err := o.Check(); err != nil {
		return o, usageError{err}
	}
	return o, nil
}

func (f *tableFlags) location() (*time.Location, error) {
	if offset, err := time.Parse("-07:00", strings.TrimPrefix(f.timezone, "UTC")); err == nil {
		_, seconds := offset.Zone()
		return time.FixedZone(f.timezone, seconds), nil
	}
	zone, err := time.LoadLocation(f.timezone)
	if err != nil {
		return nil, usagef("--timezone: %q is not a time zone; use a name such as Europe/Paris, or an offset such as +05:30",
			f.timezone)
	}
	return zone, nil
}

// parseColumns lets a file's name hold a comma, as in "value=Viewers, total".
func parseColumns(lists []string) (map[string]string, error) {
	columns := map[string]string{}
	for _, list := range lists {
		last := ""
		for pair := range strings.SplitSeq(list, ",") {
			ours, theirs, ok := strings.Cut(pair, "=")
			ours, theirs = strings.ToLower(strings.TrimSpace(ours)), strings.TrimSpace(theirs)
			switch {
			case !ok && ours == "":
			case !ok && last != "":
				columns[last] += "," + pair
			case ours == "" || theirs == "":
				return nil, usagef("--columns: %q is not of the form ours=theirs, as in value=Viewers", pair)
			case columns[ours] != "":
				return nil, usagef("--columns: %s is given twice", ours)
			default:
				columns[ours], last = theirs, ours
			}
		}
	}
	return columns, nil
}

// warner returns a function that prints a warning on standard error.
func warner(cmd *cobra.Command) func(string) {
	return func(message string) { fmt.Fprintln(cmd.ErrOrStderr(), "warning:", message) }
}

// readGrid reads a delivery trace, or a session log with a cdn column, onto the epoch grid.
func (f *tableFlags) readGrid(cmd *cobra.Command, path string, cfg *config.File) (*features.Grid, error) {
	grid := gridOptions(cfg)
	o, err := f.options(cmd)
	if err != nil {
		return nil, err
	}
	o.Epoch = grid.Epoch
	trace, err := datasets.OpenTrace(cmd.Context(), path, o)
	if err != nil {
		return nil, err
	}
	grid.Warn = func(message string) { o.Warn(path + ": " + message) }
	if screen := screenFor(cfg, trace.Groups(), grid.Warn); screen != nil {
		trace = trace.Changed(screen)
	}
	g, err := features.FromTrace(trace, grid)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return g, nil
}

// gridOptions puts a trace on a configuration's epochs and CDNs.
func gridOptions(cfg *config.File) features.GridOptions {
	aliases := map[string]string{}
	for _, cdn := range cfg.CDNs {
		for _, alias := range cdn.Aliases {
			aliases[alias] = cdn.Name
		}
	}
	return features.GridOptions{Epoch: cfg.Epoch, MbpsPerViewer: cfg.MbpsPerViewer, CDNs: cfg.CDNNames(), Aliases: aliases}
}

// optionsFor loads a configuration, and returns it with the options that read a trace on its epochs.
func (f *tableFlags) optionsFor(cmd *cobra.Command, configPath string) (*config.File, datasets.Options, error) {
	options, err := f.options(cmd)
	if err != nil {
		return nil, options, err
	}
	file, err := loadConfig(cmd, configPath)
	if err != nil {
		return nil, options, err
	}
	options.Epoch = file.Epoch
	return file, options, nil
}
