// Command release builds the archives and their checksums. Run it from the top of the checkout:
//
//	go run ./tools/release -version v1.0.0
package main

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"compress/gzip"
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
)

func main() {
	version := flag.String("version", "", "the release's name, such as v1.0.0")
	out := flag.String("o", "dist", "folder to write to")
	platforms := flag.String("platforms", "linux/amd64,linux/arm64,darwin/amd64,darwin/arm64,windows/amd64", "what to build for")
	flag.Parse()
	log.SetFlags(0)
	if !regexp.MustCompile(`^\w[\w.+-]*$`).MatchString(*version) {
		log.Fatal("name the release with -version, such as -version v1.0.0")
	}
	if err := release(*version, *out, strings.Split(*platforms, ",")); err != nil {
		log.Fatal(err)
	}
}

func release(version, out string, platforms []string) error {
	if err := os.MkdirAll(out, 0o777); err != nil {
		return err
	}
	var sums []byte
	for _, platform := range platforms {
		system, architecture, _ := strings.Cut(platform, "/")
		name, archive, err := build(version, system, architecture)
		if err == nil {
			err = os.WriteFile(filepath.Join(out, name), archive, 0o666)
		}
		if err != nil {
			return fmt.Errorf("%s: %w", platform, err)
		}
		sums = fmt.Appendf(sums, "%x  %s\n", sha256.Sum256(archive), name)
		fmt.Println(filepath.Join(out, name))
	}
	return os.WriteFile(filepath.Join(out, "SHA256SUMS"), sums, 0o666)
}

func build(version, system, architecture string) (name string, archive []byte, err error) {
	staging, err := os.MkdirTemp("", "maltgrid-release")
	if err != nil {
		return "", nil, err
	}
	defer os.RemoveAll(staging)
	name = fmt.Sprintf("maltgrid-%s-%s-%s", version, system, architecture)
	top := filepath.Join(staging, name)
	for _, folder := range []string{"deploy", "docs", "examples"} {
		err = errors.Join(err, os.CopyFS(filepath.Join(top, folder), os.DirFS(folder)))
	}
	for _, file := range []string{"LICENSE", "README.md"} {
		content, readErr := os.ReadFile(file)
		err = errors.Join(err, readErr, os.WriteFile(filepath.Join(top, file), content, 0o644))
	}
	if err != nil {
		return "", nil, err
	}
	compile := exec.Command("go", "build", "-trimpath", "-ldflags=-s -X github.com/maltgrid/maltgrid/internal/support/version.stamp="+version, "-o", top, "./cmd/...")
	compile.Env, compile.Stderr = append(os.Environ(), "CGO_ENABLED=0", "GOOS="+system, "GOARCH="+architecture), os.Stderr
	if err := compile.Run(); err != nil {
		return "", nil, err
	}
	extension, archive, err := pack(os.DirFS(staging), system == "windows")
	return name + extension, archive, err
}

func pack(files fs.FS, asZip bool) (extension string, archive []byte, err error) {
	var out bytes.Buffer
	if asZip {
		w := zip.NewWriter(&out)
		err = errors.Join(w.AddFS(files), w.Close())
		return ".zip", out.Bytes(), err
	}
	compressed := gzip.NewWriter(&out)
	w := tar.NewWriter(compressed)
	err = errors.Join(w.AddFS(files), w.Close(), compressed.Close())
	return ".tar.gz", out.Bytes(), err
}
