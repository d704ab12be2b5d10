package store

import (
	"slices"

	bolt "go.etcd.io/bbolt"

	"github.com/maltgrid/maltgrid/internal/support/codec"
	"github.com/maltgrid/maltgrid/pkg/chain"
)

// A block's named statistics lie in the same bucket as its draws, under a key of their own. Each column carries its
// name, so a reader needs to know nothing of the sampler. A block that has none is stored just as in format 1.
var statisticsKey = []byte("statistics")

func codeStatistics(list *[]chain.Statistic, draws int) func(*codec.Coder) {
	return func(c *codec.Coder) {
		codec.List(c, list, func(c *codec.Coder, s *chain.Statistic) {
			c.String(&s.Name)
			c.Floats(&s.Values)
			c.Require(len(s.Values) == draws)
		})
	}
}

// putStatistics stores the statistics of draws whose block has just been put under key.
func putStatistics(run *bolt.Bucket, key []byte, d chain.Draws) error {
	if len(d.Statistics) == 0 {
		return nil
	}
	encoded := codec.Append(nil, codeStatistics(&d.Statistics, d.Len))
	own := run.Bucket(drawsBucket).Bucket(key)
	return own.Put(statisticsKey, codec.Seal(slices.Concat(key, statisticsKey), encoded))
}

// getStatistics returns the first n values of each statistic of the block under key, which holds the given number of draws.
func getStatistics(run *bolt.Bucket, key []byte, draws, n int) ([]chain.Statistic, error) {
	// The bucket's last key is that of the draws unless there are statistics. So a damaged key is not taken for an absent one.
	own := run.Bucket(drawsBucket).Bucket(key)
	if last, _ := own.Cursor().Last(); slices.Equal(last, soleKey) {
		return nil, nil
	}
	encoded, err := unseal(slices.Concat(key, statisticsKey), own.Get(statisticsKey))
	if err != nil {
		return nil, err
	}
	var list []chain.Statistic
	if err := codec.Decode(encoded, codeStatistics(&list, draws)); err != nil {
		return nil, err
	}
	for i := range list {
		list[i].Values = list[i].Values[:n]
	}
	return list, nil
}
