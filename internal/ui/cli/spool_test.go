package cli

import (
	"bytes"
	"errors"
	"io"
	"strings"
	"testing"

	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

func TestASpoolTakesEverythingWhileItsOutputIsBlocked(t *testing.T) {
	in, _ := inEmptyFolder(t)
	want := bytes.Repeat([]byte("0123456"), spoolBufferBytes/2)
	pager, out := io.Pipe()
	downloaded := make(chan struct{})
	go func() {
		out.CloseWithError(in.spoolTo(out, func(to destination) error {
			defer close(downloaded)
			if err := to.begin(true); err != nil {
				return err
			}
			_, err := io.Copy(to, io.LimitReader(bytes.NewReader(want), int64(len(want))))
			return err
		}))
	}()
	<-downloaded
	if got := Must(io.ReadAll(pager))(t); !bytes.Equal(got, want) {
		t.Errorf("the %d bytes that came out are not the %d that went in", len(got), len(want))
	}
}

func TestASpoolGivesOnlyTheLastTry(t *testing.T) {
	in, _ := inEmptyFolder(t)
	var out strings.Builder
	Check(t, in.spoolTo(&out, func(to destination) error {
		for _, text := range []string{"a long first try\n", "whole\n"} {
			Check(t, to.begin(false))
			Check(t, writes(text)(to))
		}
		return nil
	}))
	err := in.spoolTo(&out, func(to destination) error {
		Check(t, to.begin(false))
		Check(t, writes("half")(to))
		return errors.New("cut off")
	})
	Fails(t, err, "cut off")
	checkLines(t, out.String(), "whole")
}

func TestASpoolReportsAFailedOutput(t *testing.T) {
	in, _ := inEmptyFolder(t)
	pager, out := io.Pipe()
	Check(t, pager.Close())
	Fails(t, in.spoolTo(out, writes("draws")), "closed pipe")
}
