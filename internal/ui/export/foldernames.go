package export

import (
	"fmt"
	"runtime"
	"strconv"
	"strings"
)

// longestFolderName, in bytes, leaves room for suffixes within the 255 that file systems allow.
const longestFolderName = 150

// folderName percent-encodes whatever would make a name more than one plain folder.
func folderName(name string) string {
	if name == "" {
		return "unnamed"
	}
	reserved := `%/\`
	if runtime.GOOS == "windows" {
		reserved += `<>:"|?*`
	}
	var b strings.Builder
	for i, r := range name {
		if b.Len() > longestFolderName {
			break
		}
		control := r < ' '
		leadingDot := r == '.' && i == 0
		if control || leadingDot || strings.ContainsRune(reserved, r) {
			fmt.Fprintf(&b, "%%%02X", r)
		} else {
			b.WriteRune(r)
		}
	}
	return b.String()
}

// takenFolders holds the names in one folder, in lower case, as some file systems ignore letter case.
type takenFolders map[string]bool

// claim takes the first of wanted, wanted_2, wanted_3, … that is free.
func (taken takenFolders) claim(wanted string) string {
	name := wanted
	for n := 2; taken[strings.ToLower(name)]; n++ {
		name = wanted + "_" + strconv.Itoa(n)
	}
	taken[strings.ToLower(name)] = true
	return name
}
