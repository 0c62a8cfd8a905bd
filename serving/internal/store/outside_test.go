package store

import (
	"bytes"
	"errors"
	"log/slog"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// A doorman is a NATS server's check of credentials.
type doorman struct {
	lapsed  atomic.Bool
	refused atomic.Int64
}

func (d *doorman) Check(server.ClientAuthentication) bool {
	if d.lapsed.Load() {
		d.refused.Add(1)
		return false
	}
	return true
}

// outsideServer starts a NATS server on which an operator has made the bucket, with one replica.
func outsideServer(t *testing.T, door *doorman) (*server.Server, jetstream.JetStream) {
	srv, err := server.NewServer(&server.Options{
		Host: "127.0.0.1", Port: server.RANDOM_PORT, NoSigs: true, JetStream: true, StoreDir: t.TempDir(),
		CustomClientAuthentication: door,
	})
	must(t, err)
	srv.Start()
	t.Cleanup(func() { srv.Shutdown(); srv.WaitForShutdown() })
	if !srv.ReadyForConnections(time.Minute) {
		t.Fatal("NATS never became ready")
	}

	conn, err := nats.Connect(srv.ClientURL(), nats.NoReconnect())
	must(t, err)
	t.Cleanup(conn.Close)
	js, err := jetstream.New(conn)
	must(t, err)
	_, err = js.CreateKeyValue(t.Context(), jetstream.KeyValueConfig{Bucket: bucket})
	must(t, err)
	return srv, js
}

type logBuffer struct {
	sync.Mutex
	text bytes.Buffer
}

func (b *logBuffer) Write(line []byte) (int, error) {
	b.Lock()
	defer b.Unlock()
	return b.text.Write(line)
}

func (b *logBuffer) count(text string) int {
	b.Lock()
	defer b.Unlock()
	return strings.Count(b.text.String(), text)
}

func TestStreamsThatForgetAreRefused(t *testing.T) {
	srv, js := outsideServer(t, new(doorman))
	var logs logBuffer
	opts := Options{URL: srv.ClientURL(), Log: slog.New(slog.NewTextHandler(&logs, nil))}
	s := open(t, opts)
	if logs.count("sync_interval: always") != 1 || logs.count("too few replicas") != 1 || !s.TooFewReplicas() {
		t.Error("there is no warning of syncing, or of the bucket's single replica")
	}

	for name, c := range map[string]jetstream.StreamConfig{
		"storage":      {Storage: jetstream.MemoryStorage},
		"max_age":      {MaxAge: time.Hour},
		"retention":    {Retention: jetstream.InterestPolicy},
		"max_msgs":     {MaxMsgs: 1000},
		"max_bytes":    {MaxBytes: 1 << 20},
		"persist_mode": {PersistMode: jetstream.AsyncPersistMode},
		"":             {MaxBytes: 1 << 20, Discard: jetstream.DiscardNew, MaxMsgsPerSubject: 5},
	} {
		c.Name, c.Subjects = "livesteer_x"+name, []string{"livesteer.x" + name + ".>"}
		_, err := js.CreateStream(t.Context(), c)
		must(t, err)
		log, err := s.Log(t.Context(), "x"+name, 0)
		if name == "" {
			must(t, err)
			if got := log.stream.CachedInfo().Config; got.MaxMsgsPerSubject > 0 || got.MaxBytes != c.MaxBytes {
				t.Errorf("a stream that refuses at its limit became %+v", got)
			}
		} else if unfit, ok := errors.AsType[*unfitError](err); !ok || !strings.Contains(unfit.fault, name) {
			t.Errorf("%s: got %v", name, err)
		}
	}

	_, err := js.UpdateKeyValue(t.Context(), jetstream.KeyValueConfig{Bucket: bucket, TTL: time.Hour})
	must(t, err)
	if _, err := Open(t.Context(), opts); err == nil || !strings.Contains(err.Error(), "KV_livesteer has an age limit") {
		t.Errorf("a bucket with an age limit got %v", err)
	}
}

func TestCredentialsMayLapseForAWhile(t *testing.T) {
	door := new(doorman)
	srv, _ := outsideServer(t, door)
	s := open(t, Options{URL: srv.ClientURL()})
	id, err := s.conn.GetClientID()
	must(t, err)

	door.lapsed.Store(true)
	must(t, srv.DisconnectClientByID(id))
	for door.refused.Load() < 4 && !s.conn.IsClosed() {
		time.Sleep(10 * time.Millisecond)
	}
	door.lapsed.Store(false)
	_, err = s.Secret(t.Context(), "s")
	must(t, err)
}
