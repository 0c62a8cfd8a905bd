package mpc

import (
	"bytes"
	"encoding/gob"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/livesteer/livesteer/datasets"
	"github.com/livesteer/livesteer/mpc/internal/accounts"
	"github.com/livesteer/livesteer/mpc/internal/clock"
)

// A Statement is the samples of one billing period, with the terms that were in force. It outlives the 40 days of a
// ledger and any change of the configuration, and late rows correct it at its own prices.
type Statement struct {
	ledger *Ledger
	period clock.Span
	billed clock.Span // the period, and those of its contracts that reach beyond it
	closed bool

	ignored bool // most viewers did not follow the splits when the period was last seen running
}

// newStatement returns an empty one, of the period that holds a sample.
func newStatement(cfg Config, scale qosScale, sample int) *Statement {
	// Only what a bill depends on is kept, and the rest cannot make it invalid.
	terms := DefaultConfig()
	terms.Epoch, terms.MbpsPerViewer, terms.Billing = cfg.Epoch, cfg.MbpsPerViewer, cfg.Billing
	terms.Fixed, terms.CDNs, terms.Groups = cfg.Fixed, slices.Clone(cfg.CDNs), cfg.Groups
	terms.Telemetry.MaxMbpsPerViewer, terms.Telemetry.MaxMbps = cfg.Telemetry.MaxMbpsPerViewer, cfg.Telemetry.MaxMbps
	for i := range terms.CDNs {
		terms.CDNs[i].Aliases = nil // it outlives them, and knows each CDN by one name
	}

	const kept = 3 * accounts.KeptSamples // more than any statement spans
	s := &Statement{ledger: newLedger(terms, kept)}
	books := s.ledger.books
	s.ledger.scale, s.period = scale, books.Main.SpanOf(sample)

	s.billed = s.period
	for _, a := range books.Own() {
		// While the period runs, its bill may hold a contract's earlier period than at the close.
		early, late := a.OnBill(s.period.From), a.OnBill(s.last())
		s.billed.From = min(s.billed.From, early[0].From)
		if !a.Calendar.Longer(books.Main) { // a longer period counts as it stood at the close
			s.billed.To = max(s.billed.To, late[len(late)-1].To)
		}
	}
	return s
}

func (s *Statement) last() int { return s.period.To - 1 }

// Statement returns a copy of what the controller holds of the period around t.
func (c *Controller) Statement(t time.Time) *Statement {
	s := newStatement(c.cfg, c.ledger.scale, clock.SampleOf(t))
	_ = s.ledger.books.Restore(c.ledger.books.Book.Excerpt(s.billed)) // the regions are the same
	s.closed = c.ledger.books.End().After(clock.SampleTime(s.period.To))
	s.ignored = c.ignoredIn(s.period)
	return s
}

// Statements prices a trace: one statement for each period that has rows, oldest first. They are closed, but for the
// last if the trace ends within it.
func Statements(cfg Config, rows []datasets.Delivery) ([]*Statement, error) {
	l, err := NewLedger(cfg)
	if err != nil {
		return nil, err
	}

	if len(l.cdns) > len(cfg.CDNs) {
		rows = slices.Clone(rows)
		for i := range rows {
			rows[i].CDN, _ = cfg.CDNNamed(rows[i].CDN)
		}
	}

	periods, end := map[int]bool{}, time.Time{}
	var period clock.Span
	for i := range rows {
		if _, known := l.cdns[rows[i].CDN]; !known {
			continue
		}
		if sample := clock.SampleOf(rows[i].Time); !period.Holds(sample) {
			period = l.books.Main.SpanOf(sample)
			periods[period.From] = true
		}
		if next := rows[i].Time.Add(cfg.Epoch); next.After(end) {
			end = next
		}
	}

	var statements []*Statement
	for _, from := range slices.Sorted(maps.Keys(periods)) {
		s := newStatement(cfg, l.scale, from)
		s.Observe(rows)
		s.closed = !end.Before(clock.SampleTime(s.period.To))
		statements = append(statements, s)
	}
	return statements, nil
}

// Close says that the period is over.
func (s *Statement) Close() { s.closed = true }

// Reach returns the times whose rows count: the period, and what it bills of contracts on other calendars.
func (s *Statement) Reach() (from, to time.Time) {
	return clock.SampleTime(s.billed.From), clock.SampleTime(s.billed.To)
}

// Observe books the rows that are within the statement's reach, and of its CDNs. They add up, as in a [Controller].
func (s *Statement) Observe(rows []datasets.Delivery) { s.post(rows, 1) }

// Retract takes back rows that were observed before.
func (s *Statement) Retract(rows []datasets.Delivery) { s.post(rows, -1) }

func (s *Statement) post(rows []datasets.Delivery, sign float64) {
	for i := range rows {
		row := &rows[i]
		if !s.billed.Holds(clock.SampleOf(row.Time)) {
			continue
		}
		s.ledger.book(row, sign)
	}
}

// Bill returns what the period costs if no more traffic comes.
func (s *Statement) Bill() Bill {
	bill := s.ledger.bill(s.now(), s.closed)
	if s.ignored {
		bill.claimNoSaving()
	}
	if !bill.Closed {
		s.ledger.extrapolate(&bill, s.now())
	}
	bill.Sum()
	return bill
}

// now returns the period's newest sample.
func (s *Statement) now() int {
	if s.closed {
		return s.last()
	}
	return min(s.last(), max(s.period.From, clock.SampleOf(s.ledger.books.End().Add(-time.Second))))
}

const statementVersion = 1

// savedStatement is a gob, which matches fields by name.
type savedStatement struct {
	Version int
	Terms   []byte // savedTerms as JSON, because gob would turn a pointer to 0 into nil
	From    int
	Closed  bool
	Book    accounts.Book
	Ignored bool
}

type savedTerms struct {
	Config Config
	Scale  qosScale
}

// MarshalBinary returns the statement, for [Statement.UnmarshalBinary].
func (s *Statement) MarshalBinary() ([]byte, error) {
	terms, err := json.Marshal(savedTerms{s.ledger.cfg, s.ledger.scale})
	if err != nil {
		return nil, err
	}
	var out bytes.Buffer
	saved := savedStatement{statementVersion, terms, s.period.From, s.closed, s.ledger.books.Book, s.ignored}
	err = gob.NewEncoder(&out).Encode(saved)
	return out.Bytes(), err
}

// UnmarshalBinary reads a saved statement.
func (s *Statement) UnmarshalBinary(data []byte) error {
	var saved savedStatement
	if err := gob.NewDecoder(bytes.NewReader(data)).Decode(&saved); err != nil {
		return fmt.Errorf("the statement is damaged: %w", err)
	}
	if saved.Version != statementVersion {
		return fmt.Errorf("the statement has version %d, and this program reads version %d",
			saved.Version, statementVersion)
	}

	terms := savedTerms{Config: DefaultConfig()}
	err := json.Unmarshal(saved.Terms, &terms)
	if err == nil {
		err = terms.Config.Validate()
	}
	if err != nil {
		return fmt.Errorf("the statement's terms are damaged: %w", err)
	}

	*s = *newStatement(terms.Config, terms.Scale, saved.From)
	s.closed, s.ignored = saved.Closed, saved.Ignored
	return s.ledger.books.Restore(saved.Book)
}
