package diag

import "strings"

// Suggest finds the candidate that name is most likely a slip for. The order of
// the candidates does not matter, so they may come from a map.
func Suggest(name string, candidates []string) (string, bool) {
	const longest = 100 // the cost is quadratic, and nobody types a longer name
	if name == "" || len(name) > longest {
		return "", false
	}
	// One edit in three letters: beyond that, a guess misleads more than it helps.
	allowed := min(len(name)/3, 3)
	best, least := "", allowed+1
	lower := strings.ToLower(name)
	for _, c := range candidates {
		if c == name || len(c) > len(name)+allowed || len(c) < len(name)-allowed {
			continue
		}
		if d := edits(lower, strings.ToLower(c)); d < least || d == least && c < best {
			best, least = c, d
		}
	}
	return best, best != ""
}

// edits counts the insertions, deletions, changes and swaps of neighbours that turn a into b.
func edits(a, b string) int {
	older, old, row := make([]int, len(b)+1), make([]int, len(b)+1), make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		older, old, row = old, row, older
		row[0] = i + 1
		for j := range len(b) {
			change := old[j]
			if a[i] != b[j] {
				change++
			}
			row[j+1] = min(change, old[j+1]+1, row[j]+1)
			if i > 0 && j > 0 && a[i] == b[j-1] && a[i-1] == b[j] {
				row[j+1] = min(row[j+1], older[j-1]+1)
			}
		}
	}
	return row[len(b)]
}
