package cli

import (
	"fmt"
	"io"
	"maps"
)

// A replay gives a model's files a second time. A run that has read them and waits its turn
// needs that if coordinator serve takes the store first, as it must then be sent there.
type replay struct {
	// again has a function for each file that can be read from its start once more.
	again  map[string]func() (io.Reader, error)
	copies []*scratchFile
}

// newReplay must be called before the files are read. If copyPipes is set, it
// replaces those that can be read only once by readers that keep a copy.
func newReplay(files map[string]io.Reader, copyPipes bool) *replay {
	r := &replay{again: map[string]func() (io.Reader, error){}}
	for flag, file := range maps.Clone(files) {
		seeker, start, seekable := position(file)
		if seekable {
			r.again[flag] = func() (io.Reader, error) {
				_, err := seeker.Seek(start, io.SeekStart)
				return file, err
			}
			continue
		}
		r.again[flag] = func() (io.Reader, error) {
			return nil, fmt.Errorf("coordinator serve took the store after --%s was read from a pipe: run the command again", flag)
		}
		if copyPipes {
			files[flag] = r.keepCopy(flag, file)
		}
	}
	return r
}

func position(file io.Reader) (seeker io.Seeker, offset int64, seekable bool) {
	seeker, seekable = file.(io.Seeker)
	if !seekable {
		return nil, 0, false
	}
	offset, err := seeker.Seek(0, io.SeekCurrent)
	return seeker, offset, err == nil
}

// keepCopy returns a reader of pipe. The copy is seldom needed, so a failure to keep it does not stop the reading.
func (r *replay) keepCopy(flag string, pipe io.Reader) io.Reader {
	file, err := newScratchFile()
	if err != nil {
		return pipe
	}
	r.copies = append(r.copies, file)
	kept := &lenientWriter{w: file}
	r.again[flag] = func() (io.Reader, error) {
		if kept.err != nil {
			return nil, fmt.Errorf("keeping --%s for coordinator serve: %w; run the command again", flag, kept.err)
		}
		_, err := file.Seek(0, io.SeekStart)
		return io.MultiReader(file, pipe), err
	}
	return io.TeeReader(pipe, kept)
}

// files returns the files, each at its start.
func (r *replay) files() (map[string]io.Reader, error) {
	files := map[string]io.Reader{}
	for flag, again := range r.again {
		file, err := again()
		if err != nil {
			return nil, err
		}
		files[flag] = file
	}
	return files, nil
}

func (r *replay) discard() {
	for _, file := range r.copies {
		file.discard()
	}
	r.copies = nil
}

// A lenientWriter keeps its first error to itself, and writes nothing after it.
type lenientWriter struct {
	w   io.Writer
	err error
}

func (l *lenientWriter) Write(p []byte) (int, error) {
	if l.err == nil {
		_, l.err = l.w.Write(p)
	}
	return len(p), nil
}
