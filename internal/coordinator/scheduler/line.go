package scheduler

// A waitingLine holds a run's chains that wait for a lease. Cells are served
// in order, so that early ones are summarised while later ones still run.
type waitingLine struct {
	byCell [][]*chainState
	// No chain waits in a cell before first.
	first int
}

// push puts a chain in line, unless it is there.
func (l *waitingLine) push(ch *chainState) {
	if ch.inLine {
		return
	}
	ch.inLine = true
	cell := ch.id.Cell
	l.byCell[cell] = append(l.byCell[cell], ch)
	l.first = min(l.first, cell)
}

// hasNext reports whether a chain still wants a lease. If one does, pop returns it.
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

func (l *waitingLine) pop() *chainState {
	ch := l.byCell[l.first][0]
	l.byCell[l.first] = l.byCell[l.first][1:]
	ch.inLine = false
	return ch
}
