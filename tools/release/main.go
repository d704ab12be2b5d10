// Command release builds an archive and a Python wheel for each platform, and their checksums.
// It needs pip or uv, to get stanli and to build the wheels. Run it from the top of the checkout:
//
//	go run ./tools/release -version v1.0.0
package main

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"compress/gzip"
	"context"
	"crypto/sha256"
	"errors"
	"flag"
	"fmt"
	"io/fs"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/maltgrid/maltgrid/internal/support/stanli"
)

// versionVariable is the string that the linker sets to the release's name.
const versionVariable = "github.com/maltgrid/maltgrid/internal/support/version.stamp"

// validVersion matches a name that is safe in a file name and in the linker's flags.
var validVersion = regexp.MustCompile(`^\w[\w.+-]*$`)

func main() {
	version := flag.String("version", "", "the release's name, such as v1.0.0")
	out := flag.String("o", "dist", "folder to write to")
	platforms := flag.String("platforms", "linux/amd64,linux/arm64,darwin/amd64,darwin/arm64,windows/amd64", "what to build for")
	flag.Parse()
	log.SetFlags(0)
	if !validVersion.MatchString(*version) {
		log.Fatal("name the release with -version, such as -version v1.0.0")
	}
	if err := release(*version, *out, strings.Split(*platforms, ",")); err != nil {
		log.Fatal(err)
	}
}

// release writes an archive and a wheel for each platform to the folder out, and then their checksums.
func release(version, out string, platforms []string) error {
	if err := os.MkdirAll(out, 0o777); err != nil {
		return err
	}
	var sums []byte
	for _, platform := range platforms {
		system, architecture, _ := strings.Cut(platform, "/")
		for _, build := range []builder{buildArchive, buildWheel} {
			name, content, err := build(version, system, architecture)
			if err != nil {
				return fmt.Errorf("%s: %w", platform, err)
			}
			path := filepath.Join(out, name)
			if err := os.WriteFile(path, content, 0o666); err != nil {
				return fmt.Errorf("%s: %w", platform, err)
			}
			sums = fmt.Appendf(sums, "%x  %s\n", sha256.Sum256(content), name)
			fmt.Println(path)
		}
	}
	return os.WriteFile(filepath.Join(out, "SHA256SUMS"), sums, 0o666)
}

// A builder returns the name and the content of one file of a release, for one platform.
type builder func(version, system, architecture string) (name string, content []byte, err error)

// buildArchive is the [builder] of the archive, which holds the programs, stanli and the documents.
func buildArchive(version, system, architecture string) (name string, archive []byte, err error) {
	staging, err := os.MkdirTemp("", "maltgrid-release")
	if err != nil {
		return "", nil, err
	}
	defer os.RemoveAll(staging)
	name = fmt.Sprintf("maltgrid-%s-%s-%s", version, system, architecture)
	top := filepath.Join(staging, name)
	if err := copyDocuments(top); err != nil {
		return "", nil, err
	}
	if err := compile(top, version, system, architecture); err != nil {
		return "", nil, err
	}
	if platform := (stanli.Platform{OS: system, Arch: architecture}); platform.Supported() {
		// The programs look for it in their own folder. Its licences come with it.
		if _, err := stanli.Install(context.Background(), top, platform, os.Stderr); err != nil {
			return "", nil, err
		}
	}
	if system == "windows" {
		archive, err = packZip(os.DirFS(staging))
		return name + ".zip", archive, err
	}
	archive, err = packTarGz(os.DirFS(staging))
	return name + ".tar.gz", archive, err
}

// copyDocuments copies all that ships beside the programs to the folder top. It reports every failure, not just the first.
func copyDocuments(top string) error {
	var failures error
	for _, folder := range []string{"deploy", "docs", "examples"} {
		err := os.CopyFS(filepath.Join(top, folder), os.DirFS(folder))
		failures = errors.Join(failures, err)
	}
	for _, file := range []string{"LICENSE", "README.md"} {
		content, readErr := os.ReadFile(file)
		writeErr := os.WriteFile(filepath.Join(top, file), content, 0o644)
		failures = errors.Join(failures, readErr, writeErr)
	}
	return failures
}

// compile builds the programs into the folder top, stripped and without cgo.
func compile(top, version, system, architecture string) error {
	ldflags := "-ldflags=-s -X " + versionVariable + "=" + version
	command := exec.Command("go", "build", "-trimpath", ldflags, "-o", top, "./cmd/...")
	command.Env = append(os.Environ(), "CGO_ENABLED=0", "GOOS="+system, "GOARCH="+architecture)
	command.Stderr = os.Stderr
	return command.Run()
}

func packZip(files fs.FS) ([]byte, error) {
	var out bytes.Buffer
	w := zip.NewWriter(&out)
	if err := w.AddFS(files); err != nil {
		return nil, err
	}
	if err := w.Close(); err != nil {
		return nil, err
	}
	return out.Bytes(), nil
}

func packTarGz(files fs.FS) ([]byte, error) {
	var out bytes.Buffer
	compressed := gzip.NewWriter(&out)
	w := tar.NewWriter(compressed)
	if err := w.AddFS(files); err != nil {
		return nil, err
	}
	if err := w.Close(); err != nil {
		return nil, err
	}
	if err := compressed.Close(); err != nil {
		return nil, err
	}
	return out.Bytes(), nil
}
