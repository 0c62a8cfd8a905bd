// Package store keeps a server's durable state in NATS JetStream: append-only logs, a lease, and values that only
// the lease's holder can write. The same code runs on an embedded server and on an external cluster.
package store

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// Format is the version of everything stored; docs/reference/data-format.md describes it.
const Format = 2

const (
	bucket          = "livesteer"
	clusterReplicas = 3
	headerRoom      = 1024 // NATS counts a message's headers towards max_payload
	connectPatience = time.Minute
)

// Options says where the state lives: on the cluster at URL if that is set, else in Dir.
type Options struct {
	Dir         string
	URL         string // one or more, separated by commas
	Credentials string // a NATS .creds file
	CA          string // a PEM file of the authorities that sign the cluster's certificates
	Log         *slog.Logger
	// LeaseTTL is how long a silent leader keeps its lease. The default is 4 s.
	LeaseTTL time.Duration
}

// A Store is an open connection to the state. It is safe for concurrent use.
type Store struct {
	id       string // names this process in the lease
	log      *slog.Logger
	leaseTTL time.Duration
	embedded *embedded // nil on a cluster
	conn     *nats.Conn
	js       jetstream.JetStream
	kv       jetstream.KeyValue

	fewReplicas atomic.Bool

	ctx        context.Context // ends with Close
	stop       context.CancelFunc
	background sync.WaitGroup
}

// Open connects to the state, and creates it if there is none. It refuses state in a newer format without touching it.
func Open(ctx context.Context, opts Options) (*Store, error) {
	s := &Store{id: rand.Text(), log: opts.Log, leaseTTL: opts.LeaseTTL}
	if s.log == nil {
		s.log = slog.New(slog.DiscardHandler)
	}
	if s.leaseTTL == 0 {
		s.leaseTTL = 4 * time.Second
	}
	s.ctx, s.stop = context.WithCancel(context.WithoutCancel(ctx))
	err := s.connect(opts)
	if err == nil {
		err = s.openBucket(ctx)
	}
	if err != nil {
		s.Close()
		return nil, err
	}
	return s, nil
}

func (s *Store) connect(opts Options) (err error) {
	var lastError atomic.Pointer[string] // refused credentials are tried four times a second
	options := []nats.Option{
		nats.IgnoreAuthErrorAbort(), // by default, the second refusal of the credentials closes the connection for good
		nats.Name("livesteer"), nats.MaxReconnects(-1), nats.ReconnectWait(250 * time.Millisecond),
		// A write buffered while disconnected could land long after its request was refused.
		nats.ReconnectBufSize(-1), nats.NoCallbacksAfterClientClose(),
		nats.DisconnectErrHandler(func(_ *nats.Conn, err error) { s.log.Warn("lost the connection to NATS", "error", err) }),
		nats.ReconnectHandler(func(*nats.Conn) {
			lastError.Store(nil)
			if s.embedded != nil {
				s.embedded.noteReconnection()
			}
			s.log.Info("reconnected to NATS")
		}),
		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) {
			if last := lastError.Swap(new(err.Error())); last == nil || *last != err.Error() {
				s.log.Warn("NATS error", "error", err)
			}
		}),
	}
	if opts.URL == "" {
		if s.embedded, err = startEmbedded(opts.Dir, s.log); err != nil {
			return err
		}
		options = append(options, nats.InProcessServer(s.embedded))
	} else {
		// Frequent pings find a machine that vanished without closing its connections.
		options = append(options, nats.PingInterval(time.Second), nats.MaxPingsOutstanding(3))
	}
	if opts.Credentials != "" {
		options = append(options, nats.UserCredentials(opts.Credentials))
	}
	if opts.CA != "" {
		options = append(options, nats.RootCAs(opts.CA))
	}
	if s.conn, err = nats.Connect(opts.URL, options...); err != nil {
		// The URL may hold a password, which a parse error would quote.
		if strings.Contains(err.Error(), "@") {
			err = errors.New("the URL is malformed")
		}
		return fmt.Errorf("connect to NATS: %w; check --nats, and that the cluster is running", err)
	}
	if err := checkServerVersion(s.conn.ConnectedServerVersion()); err != nil {
		return err
	}
	if s.Clustered() {
		// Only NATS's system account can read a server's settings.
		s.log.Warn("cannot verify that NATS syncs before it acknowledges; " +
			"without jetstream {sync_interval: always} on every server, a power cut can lose acknowledged rows")
	}
	s.js, err = jetstream.New(s.conn)
	return err
}

// checkServerVersion refuses a server that cannot make a write conditional on another key, which the lease rests on.
func checkServerVersion(version string) error {
	var major, minor int
	if n, _ := fmt.Sscanf(version, "%d.%d", &major, &minor); n == 2 && (major < 2 || major == 2 && minor < 11) {
		return fmt.Errorf("the NATS server is version %s; --nats needs 2.11 or later", version)
	}
	return nil
}

func (s *Store) openBucket(ctx context.Context) error {
	err := s.setUp(ctx, func(ctx context.Context) (err error) {
		if s.kv, err = s.js.KeyValue(ctx, bucket); errors.Is(err, jetstream.ErrBucketNotFound) {
			s.kv, err = s.js.CreateKeyValue(ctx, jetstream.KeyValueConfig{Bucket: bucket, Replicas: s.replicas()})
		} else if err == nil {
			err = s.checkBucket(ctx)
		}
		return err
	})
	if err != nil {
		return err
	}
	stored, err := s.Constant(ctx, "format", []byte(strconv.Itoa(Format)))
	if err != nil {
		return err
	}
	if err := checkFormat("the NATS bucket "+bucket, string(stored)); err != nil || isPresentFormat(stored) {
		return err
	}
	return s.setUp(ctx, func(ctx context.Context) error {
		_, err := s.kv.PutString(ctx, "format", strconv.Itoa(Format))
		return err
	})
}

// isPresentFormat is false for older data. That is read as it is, but its number is raised: an older program would skip
// the entries that this one adds, and lose them in silence.
func isPresentFormat(stored []byte) bool {
	return strings.TrimSpace(string(stored)) == strconv.Itoa(Format)
}

func checkFormat(where, stored string) error {
	switch version, err := strconv.Atoi(strings.TrimSpace(stored)); {
	case err != nil || version < 1:
		return fmt.Errorf("%s: %.20q is no format version; restore a backup, or start with empty storage", where, stored)
	case version > Format:
		return fmt.Errorf("%s: the data is in format %d, and this livesteer reads format %d; nothing was changed: run the newer version",
			where, version, Format)
	}
	return nil
}

// setUp runs a step of starting. A cluster that has just been started needs some seconds to elect its leaders.
func (s *Store) setUp(ctx context.Context, step func(context.Context) error) error {
	ctx, cancel := context.WithTimeout(ctx, connectPatience)
	defer cancel()
	err := s.retry(ctx, step)
	_, unfit := errors.AsType[*unfitError](err)
	switch {
	case err == nil || unfit:
		return err
	case s.Clustered():
		return fmt.Errorf("set up JetStream: %w; --nats needs a cluster of at least %d servers with JetStream enabled", err, clusterReplicas)
	}
	return fmt.Errorf("set up storage in %s: %w", s.embedded.dir, err)
}

// Constant returns the value of a key that never changes, storing the given one if the key is new.
func (s *Store) Constant(ctx context.Context, key string, ifNew []byte) (value []byte, err error) {
	err = s.setUp(ctx, func(ctx context.Context) error {
		entry, err := s.kv.Get(ctx, key)
		if err == nil {
			value = entry.Value()
		} else if errors.Is(err, jetstream.ErrKeyNotFound) {
			value = ifNew
			if _, err = s.kv.Create(ctx, key, ifNew); isConflict(err) {
				return errTryAgain // another instance was first
			}
		}
		return err
	})
	return value, err
}

// Secret returns 32 random bytes that are the same on every instance and after every restart.
func (s *Store) Secret(ctx context.Context, name string) ([]byte, error) {
	secret := make([]byte, 32)
	rand.Read(secret)
	return s.Constant(ctx, "secret."+name, secret)
}

// Clustered reports whether other instances may share the state.
func (s *Store) Clustered() bool { return s.embedded == nil }

// Connected reports whether NATS can be reached.
func (s *Store) Connected() bool { return s.conn.IsConnected() }

// MaxRecord is the most bytes that one entry of a log can hold.
func (s *Store) MaxRecord() int { return int(s.conn.MaxPayload()) - headerRoom }

func (s *Store) replicas() int {
	if s.Clustered() {
		return clusterReplicas
	}
	return 1
}

// Close stops the journals and releases the state.
func (s *Store) Close() {
	s.stop()
	s.background.Wait()
	if s.conn != nil {
		s.conn.Close()
	}
	if s.embedded != nil {
		s.embedded.close()
	}
}
