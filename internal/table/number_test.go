package table

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"testing"
)

func TestNumbersInAColumn(t *testing.T) {
	for _, c := range []struct {
		separator, column, cells, want string // cells are parted by bars
		decimal, err, warning          string
	}{
		{separator: ",", column: "value", cells: "1|-2.5|+3|.5|5.|1e3|1E-2|007|12.5%|−4|１２", want: "1 -2.5 3 0.5 5 1000 0.01 7 0.125 -4 12"},
		{separator: ",", column: "value", cells: "|NA|n/a|NaN|null|None|-|—|#N/A|#DIV/0!|\\N|<NA>", want: "_ _ _ _ _ _ _ _ _ _ _ _"},
		{separator: ",", column: "value", cells: "1,234.5|1,234|12,34,567|1 234|1'234.5|1’234", want: "1234.5 1234 1.234567e+06 1234 1234.5 1234"},
		{separator: ",", column: "value", cells: "0.30000000000000004|12345678901234567890", want: "0.30000000000000004 1.2345678901234567e+19"},
		{separator: ",", column: "value", cells: "1.234|9.875", want: "1.234 9.875"},
		{separator: "\t", column: "value", cells: "1.234|9.875", want: "1.234 9.875"},
		{separator: ",", column: "value", cells: "1,234|987", want: "1234 987", warning: "--decimal comma"},
		{separator: ",", column: "value", cells: "1,234|0,5", want: "1.234 0.5"},
		{separator: ";", column: "value", cells: "1.234|1.234.567|-1.001", want: "1234 1.234567e+06 -1001"},
		{separator: ";", column: "value", cells: "1.234|1,234|2,5|1 234,5|1,5E3", want: "1234 1.234 2.5 1234.5 1500"},
		{separator: ";", column: "value", cells: "1.234|0.125", want: "1.234 0.125"},
		{separator: ";", column: "seats", cells: "2.104|987", want: "2104 987", warning: "2.104 is read as 2104"},
		{separator: ";", column: "value", cells: "1.234|987", err: `line 2, column "value": 1.234 could be 1.234 or 1234`},
		{separator: "\t", column: "value", cells: "1,230", err: "1,230 could be 1.23 or 1230"},
		{separator: ";", column: "value", cells: "0.5|0,5|1,234", err: "--decimal"},
		{separator: ";", column: "value", cells: "1.234|987", decimal: "comma", want: "1234 987"},
		{separator: ";", column: "value", cells: "1.234|987", decimal: "point", want: "1.234 987"},
		{separator: ";", column: "value", cells: "0.5", decimal: "comma", err: "not a number with a decimal comma"},
	} {
		t.Run(c.cells, func(t *testing.T) {
			file, want := "time"+c.separator+c.column+"\n", []string{}
			for cell := range strings.SplitSeq(c.cells, "|") {
				file += fmt.Sprintf("0%s\"%s\"\n", c.separator, cell)
			}
			for _, cell := range strings.Fields(c.want) {
				want = append(want, "1970-01-01T00:00 "+cell)
			}
			if c.column == "seats" {
				file = strings.NewReplacer("seats", "seats;value", "\"\n", "\";\n").Replace(file)
				for i := range want {
					want[i] += " _"
				}
			}
			readCase{options: Options{Decimal: c.decimal}, want: strings.Join(want, "; "), err: c.err, warning: c.warning}.check(t, writeFiles(t, "t", file)+"/t")
		})
	}
}

func TestAnotherColumnTellsTheDecimalMark(t *testing.T) {
	readCase{name: "comma", file: "time;seats;value\n0;2.104;0,5\n", want: "1970-01-01T00:00 2104 0.5"}.run(t)
	readCase{name: "point", file: "time\tseats\tvalue\n0\t2,104\t0.5\n", want: "1970-01-01T00:00 2104 0.5"}.run(t)
}

func TestNotNumbers(t *testing.T) {
	for _, text := range []string{"1.2.3", "1,23,4", "12 34", "1,234,", "0,123,456", "0x10", "1_000", "1e1_0", "1e", "e5", "--1", "1-", "$5", "1.2k", "(5)", "1,234.5.6", "10²", "%", "1e2%"} {
		if n, ok := parseNumber(plain([]byte(text))); ok {
			t.Errorf("%q was read as %v", text, n.value)
		}
	}
}

// FuzzNumber checks the parser against strconv, on the numbers that programs write.
func FuzzNumber(f *testing.F) {
	for _, seed := range []string{"1234.5", "-1.234,5", "1e-7", "999999999999999.9", "12.5 %"} {
		f.Add(seed)
	}
	programmed := regexp.MustCompile(`^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$`)
	f.Fuzz(func(t *testing.T, text string) {
		n, ok := parseNumber(plain([]byte(text)))
		if ok && (math.IsNaN(n.value) || n.doubt && n.mark == noMark) {
			t.Errorf("%q was read as %+v", text, n)
		}
		if want, err := strconv.ParseFloat(text, 64); err == nil && programmed.MatchString(text) && len(text) < 300 && (!ok || n.value != want) {
			t.Errorf("%q was read as %v (%v), want %v", text, n.value, ok, want)
		}
	})
}
