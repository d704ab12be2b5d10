package native

import (
	"slices"
	"testing"
)

func TestAChildGetsNoSecrets(t *testing.T) {
	t.Setenv("MALTGRID_TOKEN", "secret")
	t.Setenv("LD_LIBRARY_PATH", "/opt/tbb")
	environment := Command(new(CrashLog), "true").Env
	if slices.Contains(environment, "MALTGRID_TOKEN=secret") || !slices.Contains(environment, "LD_LIBRARY_PATH=/opt/tbb") {
		t.Errorf("the environment is %q", environment)
	}
}
