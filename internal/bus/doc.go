// Package bus is all that maltgrid knows of NATS: its subjects and streams, and the embedded server. It carries the
// messages of package wire. Nothing on the bus is the record of anything: a coordinator can rebuild all of it from its store.
package bus
