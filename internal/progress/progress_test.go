package progress

import (
	"strings"
	"testing"
	"time"
)

// run does a job of 100 steps, each of which takes the given time.
func run(total int64, pace time.Duration, terminal bool) string {
	var out strings.Builder
	b := New(&out, "reading", total)
	now := b.began
	b.now, b.terminal = func() time.Time { return now }, terminal
	for range 100 {
		now = now.Add(pace)
		b.Add(1)
	}
	b.Done()
	b.Done()
	return out.String()
}

func TestQuickJobIsSilent(t *testing.T) {
	if out := run(100, time.Millisecond, false) + run(100, time.Millisecond, true); out != "" {
		t.Errorf("printed %q", out)
	}
}

func TestLogGetsAFewPlainLines(t *testing.T) {
	for _, total := range []int64{100, 0} {
		out := run(total, time.Minute, false)
		if lines := strings.Count(out, "\n"); lines < 5 || lines > 13 || strings.ContainsAny(out, "\r\x1b") || !strings.HasSuffix(out, "reading: ended after 1h40m0s\n") {
			t.Errorf("a total of %d printed %q", total, out)
		}
	}
}

func TestTerminalGetsABar(t *testing.T) {
	if out := run(100, time.Second, true); !strings.Contains(out, "\rreading") || strings.Contains(out, "\n") {
		t.Errorf("printed %q", out)
	}
}

func TestNoWriter(t *testing.T) {
	b := New(nil, "reading", 1)
	b.Add(1)
	b.Set(1)
	b.Done()
	if b != nil {
		t.Error("a bar without a writer is not nil")
	}
}
