// Command worker runs chains for maltgrid coordinators.
package main

import "github.com/maltgrid/maltgrid/pkg/worker"

func main() { worker.Main() }
