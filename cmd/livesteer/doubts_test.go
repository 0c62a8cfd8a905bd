package main

import (
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"testing"

	"github.com/spf13/cobra"

	"github.com/livesteer/livesteer/internal/config"
)

func TestValuesThatCannotBeTrueStayOffTheGrid(t *testing.T) {
	const contracts = "cdns:\n- {name: a, billing: peak, tiers: [{price: 1}]}\n" +
		"- {name: b, billing: peak, tiers: [{price: 1}]}"
	for name, c := range map[string]struct {
		config               string
		startup, odd         float64 // of every row, and of the third
		wantMbps, wantOddOne float64
	}{
		"kbit/s and milliseconds": {"", 1.5, 1500, 250, math.NaN()},
		"a sample of the viewers": {"telemetry: {max_mbps_per_viewer: 5000}", 1.5, 9, 250_000, 9},
		"one unit throughout":     {"", 1500, 1600, 250, 1600},
	} {
		trace := "time,cdn,viewers,new_viewers,mbps,startup_s\n"
		for minute := range 6 {
			mbps, startup := 300, c.startup
			if minute == 2 {
				mbps, startup = 250_000, c.odd
			}
			trace += fmt.Sprintf("2026-01-10T20:0%d:00Z,a,100,10,%d,%v\n", minute, mbps, startup)
		}
		path := filepath.Join(t.TempDir(), "trace.csv")
		if err := os.WriteFile(path, []byte(trace), 0o644); err != nil {
			t.Fatal(err)
		}
		cfg, err := config.Parse([]byte(contracts + "\n" + c.config))
		if err != nil {
			t.Fatal(err)
		}

		cmd := new(cobra.Command)
		cmd.SetErr(io.Discard)
		cmd.SetContext(t.Context())
		grid, err := addTableFlags(cmd).readGrid(cmd, path, cfg)
		if err != nil {
			t.Fatal(err)
		}
		odd, sound := grid.Track(0, 0)[2], grid.Track(0, 0)[3]
		if fmt.Sprint(odd.Mbps, odd.Metrics[0], sound.Mbps) != fmt.Sprint(c.wantMbps, c.wantOddOne, 300) {
			t.Errorf("%s: got %v and %v", name, odd, sound)
		}
	}
}
