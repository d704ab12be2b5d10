package bus

import (
	"fmt"
	"strings"
	"sync/atomic"

	"github.com/rs/zerolog"
)

// serverLog implements [server.Logger]. It passes on the broker's errors, and remembers an error that the broker will not recover from.
type serverLog struct {
	log   zerolog.Logger
	fatal atomic.Pointer[string]
}

func (l *serverLog) Fatalf(format string, v ...any) { l.fatal.Store(new(fmt.Sprintf(format, v...))) }
func (l *serverLog) Warnf(format string, v ...any)  { l.log.Debug().Msgf("broker: "+format, v...) }
func (*serverLog) Noticef(string, ...any)           {}
func (*serverLog) Debugf(string, ...any)            {}
func (*serverLog) Tracef(string, ...any)            {}

func (l *serverLog) Errorf(format string, v ...any) {
	l.log.Warn().Msgf("broker: "+format, v...)
	// After a failed write, a stream silently ignores every later write.
	if strings.Contains(strings.ToLower(format), "critical write error") {
		l.Fatalf(format, v...)
	}
}
