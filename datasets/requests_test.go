package datasets_test

import (
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/livesteer/livesteer/datasets"
)

func edgeTable(t *testing.T, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "edge.csv")
	if err := os.WriteFile(path, []byte(text), 0o644); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestARequestLogIsPutInOrderOfTime(t *testing.T) {
	log, err := datasets.ReadRequests(t.Context(), edgeTable(t, `time,server,channel,chunk,rung,count
2026-03-02T00:00:05.5Z,e2,news,8,1,3
2026-03-02T00:00:03Z,e1,news,7,0,0
2026-03-02T00:00:01Z,e1,sport,7,0,1
`), datasets.Options{})
	want := &datasets.RequestLog{Servers: []string{"e2", "e1"}, Channels: []string{"news", "sport"}, Requests: []datasets.Request{
		{Chunk: 7, Server: 1, Channel: 1, Count: 1}, {At: 4500 * time.Millisecond, Chunk: 8, Rung: 1, Count: 3},
	}}
	if err != nil || !reflect.DeepEqual(log, want) {
		t.Errorf("%+v, %v; want %+v", log, err, want)
	}
}

func TestFaultsOfARequestLogAreNamed(t *testing.T) {
	const good = "time,channel,chunk\n2026-03-02T00:00:00Z,news,7\n"
	for text, want := range map[string]string{
		good + "2026-03-02T00:00:05Z,news,7.5\n": `line 3, column "chunk": 7.5 is not a whole number`,
		good + "2026-03-02T00:00:05Z,news,-1\n":  `line 3, column "chunk": -1 is not`,
		good + "2026-03-02T00:00:05Z,,8\n":       `line 3, column "channel": the cell has no value`,
		good + "2029-03-02T00:00:05Z,news,8\n":   "over a year",
		"time,channel\n2026-03-02T00:00:00Z,a\n": "chunk",
	} {
		if _, err := datasets.ReadRequests(t.Context(), edgeTable(t, text), datasets.Options{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: %v, want %s", text, err, want)
		}
	}
}

func TestAudiences(t *testing.T) {
	var warnings string
	rows, err := datasets.ReadAudiences(t.Context(), edgeTable(t, "category,viewers\nchess,\"1,200\"\ngolf,\ndarts,0\n"),
		datasets.Options{Warn: func(message string) { warnings += message }})
	if !strings.Contains(warnings, "viewers are unknown: 1") {
		t.Errorf("warnings: %q", warnings)
	}
	if want := []datasets.Audience{{Channel: "chess", Viewers: 1200}}; err != nil || !reflect.DeepEqual(rows, want) {
		t.Errorf("%v, %v; want %v", rows, err, want)
	}
	for text, want := range map[string]string{"channel,viewers\na,-1\n": "line 2", "channel,viewers\n,4\n": "no value", "channel,viewers\na,0\n": "no channel has"} {
		if _, err := datasets.ReadAudiences(t.Context(), edgeTable(t, text), datasets.Options{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: %v, want %s", text, err, want)
		}
	}
}
