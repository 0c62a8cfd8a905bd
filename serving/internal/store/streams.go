package store

import (
	"context"
	"fmt"
	"slices"

	"github.com/nats-io/nats.go/jetstream"
)

// An unfitError means that a stream which someone else has made or changed would lose what it acknowledges.
type unfitError struct{ stream, fault string }

func (e *unfitError) Error() string {
	return fmt.Sprintf("the NATS stream %s %s, so what it acknowledges could vanish; change that setting, "+
		"or back the observations up and delete the stream so that livesteer makes its own", e.stream, e.fault)
}

// checkStream refuses an existing stream that forgets by itself, and warns of one that a single server holds.
func (s *Store) checkStream(c jetstream.StreamConfig, subjects string) error {
	fault := ""
	switch {
	case c.Storage != jetstream.FileStorage:
		fault = "is kept in memory (storage)"
	case c.MaxAge > 0:
		fault = fmt.Sprintf("has an age limit of %v (max_age)", c.MaxAge)
	case c.Retention != jetstream.LimitsPolicy:
		fault = "drops messages that no consumer waits for (retention)"
	case c.Discard == jetstream.DiscardOld && (c.MaxMsgs > 0 || c.MaxBytes > 0):
		fault = "drops old messages at a limit (max_msgs or max_bytes, with discard: old)"
	case c.PersistMode == jetstream.AsyncPersistMode:
		fault = "acknowledges before it writes (persist_mode)"
	case c.SubjectTransform != nil || !slices.Contains(c.Subjects, subjects):
		fault = "does not store the subjects " + subjects + " as they are"
	}
	if fault != "" {
		return &unfitError{c.Name, fault}
	}

	if c.Replicas < s.replicas() {
		s.fewReplicas.Store(true)
		s.log.Warn("a NATS stream has too few replicas: the loss of one server stops it, and may lose acknowledged rows",
			"stream", c.Name, "replicas", c.Replicas, "want", s.replicas())
	}
	return nil
}

// TooFewReplicas reports whether any stream had them when it was opened.
func (s *Store) TooFewReplicas() bool { return s.fewReplicas.Load() }

// adopt returns an existing stream, with the settings that a log's logic rests on. The others stay the operator's.
func (s *Store) adopt(
	ctx context.Context, found jetstream.Stream, want jetstream.StreamConfig,
) (jetstream.Stream, error) {
	c := found.CachedInfo().Config
	if err := s.checkStream(c, want.Subjects[0]); err != nil {
		return nil, err
	}
	if c.MaxMsgsPerSubject == want.MaxMsgsPerSubject && c.AllowDirect == want.AllowDirect {
		return found, nil
	}
	c.MaxMsgsPerSubject, c.AllowDirect = want.MaxMsgsPerSubject, want.AllowDirect
	return s.js.UpdateStream(ctx, c)
}

func (s *Store) checkBucket(ctx context.Context) error {
	stream, err := s.js.Stream(ctx, "KV_"+bucket)
	if err != nil {
		return err
	}
	return s.checkStream(stream.CachedInfo().Config, keyPrefix+">")
}
