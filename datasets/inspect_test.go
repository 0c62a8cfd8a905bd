package datasets

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"testing"
	"time"
)

func summaryJSON(t *testing.T, path string, o Options) string {
	t.Helper()
	s, err := Inspect(t.Context(), path, o)
	if err != nil {
		t.Fatal(err)
	}
	text, err := json.Marshal(s)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func TestInspectCountsRowsAsRead(t *testing.T) {
	s, err := Inspect(t.Context(), fileOf(t, "time,value\n@00,0.1\n@01,\n@01,0.2\n@02,0.3\n@05,-1\n@06,1\n0,5\n"), Options{})
	if err != nil {
		t.Fatal(err)
	}
	got := fmt.Sprint(s.Kind, " ", s.Rows, s.From.Year(), s.Columns["value"], s.StepSeconds, s.Gaps, s.MissingSteps, s.Duplicates, s.Strays, s.Trainable)
	if want := "series 7 1970 {6 5.6 -1 5} 60 1 2 1 1 false"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestConvertedTablesInspectTheSame(t *testing.T) {
	o := Options{Location: time.FixedZone("", 3600), Columns: map[string]string{"time": "When"}}
	for file, o := range map[string]Options{
		"When;Group;CDN;Viewers;New viewers;Mbps\n@01;=1+1;a;1.204;3;0,5\n@00;;b;7;;\n@00;;b;8;;\n": o,
		"start,end,cdn\n@00:00.000001,@01,a\n@00:00.000001,@01,a\n@02,,\n":                          {},
		"ds,y\n@00,1e-9\n": {},
		"ds,y\n":           {},
	} {
		path := fileOf(t, file)
		for _, name := range []string{"out.parquet", "out.csv"} {
			out := filepath.Join(t.TempDir(), name)
			if _, err := Convert(t.Context(), path, out, ConvertOptions{Options: o}); err != nil {
				t.Fatal(err)
			}
			if got, want := summaryJSON(t, out, Options{}), summaryJSON(t, path, o); got != want {
				t.Errorf("%s is\n%s\nwant\n%s", name, got, want)
			}
		}
		if _, err := Convert(t.Context(), path, path, ConvertOptions{Options: o}); err == nil {
			t.Error("the input was replaced")
		}
	}
}

// publicData returns the path of a file of other people's data, which is not part of the repository.
func publicData(t *testing.T, name string) string {
	t.Helper()
	path := filepath.Join("..", "..", "shared", "data", name)
	if _, err := os.Stat(path); err != nil {
		t.Skip("no public data here")
	}
	return path
}

func TestEveryFormOfOneTrace(t *testing.T) {
	folder := publicData(t, "forms")
	want := summaryJSON(t, filepath.Join(folder, "clean.csv"), Options{})
	forms, _ := filepath.Glob(filepath.Join(folder, "*"))
	for _, path := range forms {
		if got := summaryJSON(t, path, Options{}); got != want {
			t.Errorf("%s is\n%s\nwant\n%s", path, got, want)
		}
	}
}

func TestPublicFiles(t *testing.T) {
	for _, c := range []struct {
		name    string
		columns map[string]string
		column  string
		rows    int
		sum     float64 // as DuckDB has it
	}{
		{"forms/clean.csv", nil, "stall_rate", 480, 409.9344},
		{"raw/nab_Twitter_volume_AMZN.csv", nil, "value", 15831, 843768},
		{"raw/steamdb_apex.csv", map[string]string{"value": "Twitch Viewers"}, "value", 2017, 144889275},
		{"raw/nasa_pred_hits_5m_xgb.parquet", map[string]string{"value": "hits"}, "value", 2591, 526528},
		{"raw/impala_alltypes_plain.parquet", map[string]string{"time": "timestamp_col", "value": "double_col"}, "value", 8, 40.4},
	} {
		s, err := Inspect(t.Context(), publicData(t, c.name), Options{Columns: c.columns})
		if err != nil || s.Rows != c.rows || s.Columns[c.column].Sum != c.sum || s.Strays != 0 {
			t.Errorf("%s: %+v, %v", c.name, s, err)
		}
	}
}
