// Package progress shows how far a long job has come: a bar on a terminal, a few plain lines elsewhere.
package progress

import (
	"fmt"
	"io"
	"os"
	"sync"
	"time"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"
)

const (
	terminalDelay = 300 * time.Millisecond // a job quicker than this shows nothing
	plainDelay    = 2 * time.Second
	plainLines    = 10 // a log gets at most one line for each tenth of the job
)

// A Bar follows one job. A nil Bar does nothing, and a Bar is safe for concurrent use.
type Bar struct {
	w        io.Writer
	label    string
	total    int64
	terminal bool
	now      func() time.Time

	mu       sync.Mutex
	began    time.Time
	count    int64
	drawn    *progressbar.ProgressBar
	lastLine time.Time
	lines    int
	tenth    int64
	done     bool
}

// New starts following a job of total steps; a total of 0 or less is unknown. It returns nil if w is nil.
func New(w io.Writer, label string, total int64) *Bar {
	if w == nil {
		return nil
	}
	file, ok := w.(*os.File)
	began := time.Now()
	return &Bar{
		w: w, label: label, total: total, terminal: ok && term.IsTerminal(int(file.Fd())),
		now: time.Now, began: began, lastLine: began, tenth: -1,
	}
}

// Add records n more steps.
func (b *Bar) Add(n int64) {
	if b == nil {
		return
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	b.show(b.count + n)
}

// Set records that n steps are done in all.
func (b *Bar) Set(n int64) {
	if b == nil {
		return
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	b.show(n)
}

// Done ends the job, whether it succeeded or not. Later calls do nothing.
func (b *Bar) Done() {
	if b == nil {
		return
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	switch {
	case b.done:
	case b.drawn != nil:
		_ = b.drawn.Finish() // a job does not fail for want of a display
	case b.lines > 0:
		fmt.Fprintf(b.w, "%s: ended after %s\n", b.label, b.now().Sub(b.began).Round(100*time.Millisecond))
	}
	b.done = true
}

func (b *Bar) show(count int64) {
	if b.total > 0 {
		count = min(count, b.total)
	}
	b.count = count
	switch {
	case b.done:
	case b.terminal:
		b.draw()
	default:
		b.print()
	}
}

func (b *Bar) draw() {
	if b.drawn == nil {
		if b.now().Sub(b.began) < terminalDelay {
			return
		}
		total := b.total
		if total <= 0 {
			total = -1
		}
		b.drawn = progressbar.NewOptions64(total,
			progressbar.OptionSetWriter(b.w), progressbar.OptionSetDescription(b.label),
			progressbar.OptionThrottle(100*time.Millisecond), progressbar.OptionSetWidth(30),
			progressbar.OptionSetSpinnerChangeInterval(0), progressbar.OptionClearOnFinish())
	}
	_ = b.drawn.Set64(b.count) // as in Done
}

func (b *Bar) print() {
	now := b.now()
	if b.total <= 0 {
		// Without a total, each pause is twice the last.
		if now.Sub(b.lastLine) >= plainDelay<<b.lines {
			fmt.Fprintf(b.w, "%s: %d so far\n", b.label, b.count)
			b.lastLine, b.lines = now, b.lines+1
		}
		return
	}
	percent := int64(100 * float64(b.count) / float64(b.total))
	if tenth := percent / plainLines; tenth > b.tenth && now.Sub(b.lastLine) >= plainDelay {
		fmt.Fprintf(b.w, "%s: %d%%\n", b.label, percent)
		b.lastLine, b.lines, b.tenth = now, b.lines+1, tenth
	}
}
