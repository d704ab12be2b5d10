package scheduler

// A waitingLine holds a run's chains that wait for a lease. Cells are served
// in order, so that early ones are summarised while later ones still run.
type waitingLine struct {
	byCell [][]*chainState
	// No chain waits in a cell before first.
	first  int
	length int
}

// push puts a chain in line, unless it is there.
func (l *waitingLine) push(ch *chainState) {
	if ch.inLine {
		return
	}
	ch.inLine = true
	l.length++
	cell := ch.id.Cell
	l.byCell[cell] = append(l.byCell[cell], ch)
	l.first = min(l.first, cell)
}

// hasNext drops from the front of the line the chains that no longer want a lease, and reports whether one is left.
func (l *waitingLine) hasNext() bool {
	for l.first < len(l.byCell) {
		chains := l.byCell[l.first]
		switch {
		case len(chains) == 0:
			l.first++
		case chains[0].inRound:
			return true
		default:
			l.pop() // a late block finished it while it waited
		}
	}
	return false
}

// pop takes the chain at the front. Only hasNext finds the front, so it must be called first.
func (l *waitingLine) pop() *chainState {
	ch := l.byCell[l.first][0]
	l.byCell[l.first] = l.byCell[l.first][1:]
	ch.inLine = false
	l.length--
	return ch
}
