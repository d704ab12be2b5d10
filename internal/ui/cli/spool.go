package cli

import (
	"errors"
	"io"
	"sync"
)

// spoolBufferBytes lets a large export be passed on in few system calls.
const spoolBufferBytes = 1 << 20

// A spool is the destination for an output that may block, such as a pipe to a pager. What the output has not yet
// taken waits in a scratch file, so the download ends, and lets go of the store, however slow the output is.
type spool struct {
	in  *invocation
	out io.Writer
	// file is nil until the first write.
	file *scratchFile
	// delivered is nil until delivery starts, and is closed when that has ended.
	delivered chan struct{}
	// bypassed is set once the file has failed. Writes then go straight to the output.
	bypassed bool

	mu      sync.Mutex
	changed sync.Cond
	// The bytes of the file from sent up to stored are yet to be delivered.
	sent, stored int64
	complete     bool  // nothing more will be stored
	failure      error // of delivery
}

// spoolTo calls write, and returns once out has taken all that was written.
func (in *invocation) spoolTo(out io.Writer, write func(destination) error) error {
	s := &spool{in: in, out: out}
	s.changed.L = &s.mu
	defer s.discardFile()
	err := write(s)
	if err != nil && s.delivered == nil {
		return err
	}
	drainErr := s.drain()
	if err != nil {
		return err
	}
	return drainErr
}

// begin holds the output back unless the download is final, as a later one might give other bytes.
func (s *spool) begin(final bool) error {
	if s.delivered != nil {
		return errors.New("the coordinator left when only a part had been written: run the command again")
	}
	s.stored = 0
	if final {
		s.startDelivery()
	}
	return nil
}

func (s *spool) Write(p []byte) (int, error) {
	if s.bypassed {
		return s.out.Write(p)
	}
	fileErr, deliveryErr := s.store(p)
	if deliveryErr != nil {
		return 0, deliveryErr
	}
	if fileErr == nil {
		return len(p), nil
	}
	s.in.console.sayf("Warning: cannot keep the output in a temporary file (%v), so the store is in use until all of it "+
		"is read. Set TMPDIR to a folder with room to avoid that.", fileErr)
	if err := s.drain(); err != nil {
		return 0, err
	}
	s.discardFile()
	s.bypassed = true
	return s.out.Write(p)
}

// store adds p to the file, unless delivery has failed.
func (s *spool) store(p []byte) (fileErr, deliveryErr error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.failure != nil {
		return nil, s.failure
	}
	if s.file == nil {
		s.file, fileErr = newScratchFile()
		if fileErr != nil {
			return fileErr, nil
		}
	}
	// The file stays small for as long as the output keeps up.
	if s.sent == s.stored {
		s.sent, s.stored = 0, 0
	}
	if _, err := s.file.WriteAt(p, s.stored); err != nil {
		return err, nil
	}
	s.stored += int64(len(p))
	s.changed.Signal()
	return nil, nil
}

func (s *spool) startDelivery() {
	s.delivered = make(chan struct{})
	go func() {
		defer close(s.delivered)
		buffer := make([]byte, spoolBufferBytes)
		for {
			part := s.nextPart()
			if part == nil {
				return
			}
			// CopyBuffer would pass over the buffer if it could see a file's ReadFrom.
			n, err := io.CopyBuffer(struct{ io.Writer }{s.out}, part, buffer)
			s.mu.Lock()
			s.sent += n
			s.failure = err
			s.mu.Unlock()
		}
	}()
}

// nextPart waits for bytes to deliver, and returns nil if there will be none.
func (s *spool) nextPart() io.Reader {
	s.mu.Lock()
	defer s.mu.Unlock()
	for s.failure == nil && s.sent == s.stored && !s.complete {
		s.changed.Wait()
	}
	if s.failure != nil || s.sent == s.stored {
		return nil
	}
	return io.NewSectionReader(s.file, s.sent, s.stored-s.sent)
}

// drain waits until the output has taken all that is stored, or until Ctrl-C.
func (s *spool) drain() error {
	s.mu.Lock()
	s.complete = true
	s.changed.Signal()
	s.mu.Unlock()
	if s.delivered == nil {
		s.startDelivery()
	}
	select {
	case <-s.delivered:
		return s.failure
	case <-s.in.ctx.Done():
		return s.in.ctx.Err()
	}
}

func (s *spool) discardFile() {
	if s.file != nil {
		s.file.discard()
	}
}
