//go:build linux || darwin

package store

import (
	"fmt"
	"os"
	"strings"
	"syscall"

	"golang.org/x/sys/unix"
)

// attributeBytes is the most that Linux allows an extended attribute, or the list of their names.
const attributeBytes = 64 << 10

// freeBytes returns the room that this process has on the disk that holds path.
func freeBytes(path string) (free int64, known bool) {
	var disk unix.Statfs_t
	err := unix.Statfs(path, &disk)
	// Some network file systems report no size at all.
	if err != nil || disk.Blocks == 0 {
		return 0, false
	}
	blocks := disk.Bavail
	if os.Geteuid() == 0 {
		blocks = disk.Bfree // with those reserved for root
	}
	return int64(blocks) * int64(disk.Bsize), true //nolint:unconvert // the type of Bsize varies with the system
}

// copyAccess gives draft the owner, group, mode and extended attributes of the file at path.
func copyAccess(draft *os.File, path string) error {
	old, err := os.Stat(path)
	if err != nil {
		return err
	}
	fresh, err := draft.Stat()
	if err != nil {
		return err
	}
	// Only what differs is set, as a file system without owners or modes refuses the very request.
	want, have := old.Sys().(*syscall.Stat_t), fresh.Sys().(*syscall.Stat_t)
	if want.Uid != have.Uid || want.Gid != have.Gid {
		if err := draft.Chown(int(want.Uid), int(want.Gid)); err != nil {
			return fmt.Errorf("the copy cannot be given to user %d and group %d, who own the store (%w): "+
				"compact it as that user, or as root", want.Uid, want.Gid, withoutPath(err))
		}
	}
	copyAttributes(draft, path)
	if old.Mode() == fresh.Mode() {
		return nil
	}
	return draft.Chmod(old.Mode())
}

// copyAttributes copies the extended attributes that this process may set. Linux keeps access control lists in them.
func copyAttributes(draft *os.File, path string) {
	buffer := make([]byte, attributeBytes)
	size, err := unix.Listxattr(path, buffer)
	if err != nil {
		return
	}
	for name := range strings.SplitSeq(string(buffer[:size]), "\x00") {
		if size, err := unix.Getxattr(path, name, buffer); err == nil {
			_ = unix.Fsetxattr(int(draft.Fd()), name, buffer[:size], 0)
		}
	}
}
