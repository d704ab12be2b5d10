//go:build unix

package test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
)

// newTrio starts a cluster of three brokers, and returns them with the flags that reach any of them.
func newTrio(l *lab, jetStream string) (nodes []*broker, connect string) {
	routes := []string{address(), address(), address()}
	var urls []string
	for i, route := range routes {
		cluster := fmt.Sprintf("cluster { name: trio, listen: %q, routes: [nats://%s] }", route, strings.Join(routes, ", nats://"))
		node := l.newLimitedBroker(fmt.Sprint("node", i), jetStream, tokenAuth+"\n"+cluster)
		nodes = append(nodes, node)
		urls = append(urls, node.url())
	}
	nodes[0].says("new metadata leader|is new JetStream cluster metadata leader")
	return nodes, " --token " + token + " --nats " + strings.Join(urls, ",")
}

// awaitLeader waits until one of these nodes leads the stream of reports, and returns it.
func awaitLeader(l *lab, nodes []*broker) (leader *broker) {
	l.Helper()
	l.await("a leader of the reports", func() bool {
		info, err := nodes[0].askAbout(reportStream)
		if err != nil || info.Cluster == nil {
			return false
		}
		for _, node := range nodes {
			if node.name == info.Cluster.Leader {
				leader = node
			}
		}
		return leader != nil
	})
	return leader
}

func TestOneNodeOfThreeStops(t *testing.T) {
	l := newEarlyLab(t)
	nodes, connect := newTrio(l, "")
	o := newOrdeal(l, connect, ordealDraws)
	leader := awaitLeader(l, nodes)
	if replicas := streamInfo(l, leader, reportStream).Config.Replicas; replicas != 3 {
		t.Fatalf("the stream has %d replicas", replicas)
	}

	leader.kill()
	if leader.alive() {
		t.Fatalf("%s, the leader, is still running", leader.name)
	}
	survivors := slices.DeleteFunc(nodes, func(node *broker) bool { return node == leader })
	successor := awaitLeader(l, survivors)
	t.Logf("%s took over from %s", successor.name, leader.name)
	o.advances()
	o.finish()
}
