package evaluation

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/language"
	"golang.org/x/text/message"
)

// A textTable aligns its first columns to the left, and the rest, which hold numbers, to the right.
type textTable struct {
	left int
	rows [][]string
}

func (t *textTable) add(cells ...string) { t.rows = append(t.rows, cells) }

func (t textTable) String() string {
	widths := make([]int, len(t.rows[0]))
	for _, row := range t.rows {
		for i, cell := range row {
			widths[i] = max(widths[i], utf8.RuneCountInString(cell))
		}
	}
	var text strings.Builder
	for _, row := range t.rows {
		var line strings.Builder
		for i, cell := range row {
			width := widths[i]
			if i < t.left {
				width = -width
			}
			fmt.Fprintf(&line, "%*s  ", width, cell)
		}
		text.WriteString(strings.TrimRight(line.String(), " ") + "\n")
	}
	return text.String()
}

func optional(x *float64, format func(float64) string) string {
	if x == nil {
		return "-"
	}
	return format(*x)
}

// significant keeps four digits, and all those before the point.
func significant(x float64) string {
	size := math.Abs(x)
	if size < 1e-4 || size >= 1e12 {
		return strconv.FormatFloat(x, 'g', 4, 64)
	}
	return strconv.FormatFloat(x, 'f', max(0, 3-int(math.Floor(math.Log10(size)))), 64)
}

func percent(share float64) string { return fmt.Sprintf("%.1f%%", 100*share) }

// money has cents only where they matter.
func money(x float64) string {
	if x < 1000 {
		return strconv.FormatFloat(x, 'f', 2, 64)
	}
	return message.NewPrinter(language.English).Sprintf("%.0f", x)
}
