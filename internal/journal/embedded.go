package journal

import (
	"errors"
	"fmt"
	"log/slog"
	"math"
	"net"
	"os"
	"path/filepath"
	"sync/atomic"
	"time"

	"github.com/gofrs/flock"
	nats "github.com/nats-io/nats-server/v2/server"
)

const (
	// minFreeBytes is where writing stops, well before the disk is full: JetStream needs room to expire and delete.
	minFreeBytes = 64 << 20
	// syncInterval bounds what a power cut can take when records are not synced one by one.
	syncInterval = 10 * time.Second
)

// embeddedServer is nats-server inside this process. It opens no port.
type embeddedServer struct {
	dir     string
	fsync   bool
	log     *slog.Logger
	lock    *flock.Flock
	running atomic.Pointer[nats.Server]
}

func startEmbedded(dir string, fsync bool, log *slog.Logger) (*embeddedServer, error) {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, fmt.Errorf("data directory: %w", err)
	}
	e := &embeddedServer{dir: dir, fsync: fsync, log: log, lock: flock.New(filepath.Join(dir, "lock"))}
	switch locked, err := e.lock.TryLock(); {
	case err != nil:
		return nil, fmt.Errorf("data directory: %w", err)
	case !locked:
		return nil, fmt.Errorf("the data directory %s is in use by another server", dir)
	}
	if err := e.start(); err != nil {
		e.close()
		return nil, fmt.Errorf("data directory %s: %w", dir, err)
	}
	return e, nil
}

func (e *embeddedServer) start() error {
	server, err := nats.NewServer(&nats.Options{
		ServerName:        "heartwire",
		DontListen:        true,
		NoSigs:            true,
		JetStream:         true,
		StoreDir:          e.dir,
		JetStreamMaxStore: math.MaxInt64 / 2, // retention and minFreeBytes are the limits
		SyncAlways:        e.fsync,
		SyncInterval:      syncInterval,
	})
	if err != nil {
		return err
	}
	logger := &natsLogger{log: e.log}
	server.SetLogger(logger, false, false)
	e.running.Store(server)
	server.Start()
	if fatal := logger.fatal.Load(); fatal != nil {
		return errors.New(*fatal)
	}
	if !server.ReadyForConnections(setUpTimeout) {
		return errors.New("the embedded NATS server did not start")
	}
	return nil
}

func (e *embeddedServer) stop() {
	if server := e.running.Load(); server != nil {
		server.Shutdown()
		server.WaitForShutdown()
	}
}

// restart is the only cure for a failed write: after one, JetStream refuses all others.
func (e *embeddedServer) restart() error {
	e.stop()
	return e.start()
}

func (e *embeddedServer) close() {
	e.stop()
	_ = e.lock.Unlock() // it goes with the process in any case
}

// InProcessConn lets the client connect, and reconnect after a restart.
func (e *embeddedServer) InProcessConn() (net.Conn, error) {
	return e.running.Load().InProcessConn()
}

func (e *embeddedServer) checkSpace() error {
	if free, known := freeBytes(e.dir); known && free < minFreeBytes {
		return fmt.Errorf("the disk is full: less than %d MiB are free", minFreeBytes>>20)
	}
	return nil
}

// natsLogger passes on what an operator should see, and keeps a fatal error instead of exiting.
type natsLogger struct {
	log   *slog.Logger
	fatal atomic.Pointer[string]
}

func (*natsLogger) Noticef(string, ...any) {}
func (*natsLogger) Debugf(string, ...any)  {}
func (*natsLogger) Tracef(string, ...any)  {}

func (l *natsLogger) Warnf(format string, args ...any) {
	l.log.Warn("embedded NATS", "message", fmt.Sprintf(format, args...))
}

func (l *natsLogger) Errorf(format string, args ...any) {
	l.log.Error("embedded NATS", "message", fmt.Sprintf(format, args...))
}

func (l *natsLogger) Fatalf(format string, args ...any) {
	l.fatal.Store(new(fmt.Sprintf(format, args...)))
	l.Errorf(format, args...)
}
