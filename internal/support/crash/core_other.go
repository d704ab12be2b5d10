//go:build !unix

package crash

func forbidCoreFile() {}
