package table

import (
	"bytes"
	"math"
	"strconv"
)

// A mark is the sign between the whole part of a number and its fraction.
type mark uint8

const (
	noMark mark = iota
	point
	comma
)

func (m mark) other() mark    { return point + comma - m }
func (m mark) String() string { return [...]string{"", "point", "comma"}[m] }

func markOf(c byte) mark {
	switch c {
	case '.':
		return point
	case ',':
		return comma
	}
	return noMark
}

// A numeral is what the text of a number tells.
type numeral struct {
	value   float64
	mark    mark // the decimal mark that it implies, if any
	doubt   bool // like 1,234: if mark is not the decimal mark, the value is a thousand times greater
	grouped bool // it has thousands separators
}

var powersOfTen = [...]float64{1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15}

// parseSimple reads digits with at most one mark, which is nearly every number in a table.
func parseSimple(text []byte) (n numeral, ok bool) {
	var digits uint64
	at := -1
	for i, c := range text {
		switch {
		case isDigit(c):
			digits = 10*digits + uint64(c-'0')
		case at < 0 && markOf(c) != noMark:
			at = i
		default:
			return n, false
		}
	}
	switch {
	case len(text) == 0 || at == 0 && len(text) == 1:
		return n, false
	case len(text) < len(powersOfTen) && at < 0:
		return numeral{value: float64(digits)}, true
	case len(text) <= len(powersOfTen) && at >= 0:
		// Both numbers are exact, so that the quotient is correctly rounded.
		decimals := len(text) - at - 1
		doubt := decimals == 3 && 1 <= at && at <= 3 && text[0] != '0'
		return numeral{value: float64(digits) / powersOfTen[decimals], mark: markOf(text[at]), doubt: doubt}, true
	case at >= 0 && text[at] == ',':
		n.mark, text = comma, bytes.Replace(text, []byte(","), []byte("."), 1)
	case at >= 0:
		n.mark = point
	}
	var err error
	n.value, err = strconv.ParseFloat(string(text), 64)
	return n, err == nil
}

// parseNumber reads a number in ASCII, with a sign, thousands separators, an exponent or a percent sign.
// The value is infinite if the text says so or is too large.
func parseNumber(text []byte) (n numeral, ok bool) {
	sign := 1.0
	if len(text) > 0 && (text[0] == '-' || text[0] == '+') {
		if text[0] == '-' {
			sign = -1
		}
		text = text[1:]
	}
	for _, word := range []string{"inf", "infinity", "∞"} {
		if bytes.EqualFold(text, []byte(word)) {
			return numeral{value: sign * math.Inf(1)}, true
		}
	}
	var exponent []byte
	if before, ok := bytes.CutSuffix(text, []byte("%")); ok {
		text, exponent = bytes.TrimRight(before, " "), []byte("e-2")
	} else if at := bytes.IndexAny(text, "eE"); at >= 0 {
		text, exponent = text[:at], text[at:]
	}
	if n, ok = parseSimple(text); !ok {
		if text, n.mark, ok = ungroup(text); !ok {
			return n, false
		}
		n.grouped = true
	}
	if n.grouped || exponent != nil {
		clean := append(bytes.ReplaceAll(text, []byte(","), []byte(".")), exponent...)
		value, err := strconv.ParseFloat(string(clean), 64)
		if err != nil && !math.IsInf(value, 0) || bytes.IndexByte(exponent, '_') >= 0 {
			return n, false
		}
		n.value, n.doubt = value, false
	}
	n.value *= sign
	return n, true
}

// ungroup removes the thousands separators from the likes of 1,234.5, 1.234.567, 1 234,5, 1'234 and 12,34,567.
func ungroup(text []byte) (clean []byte, implied mark, ok bool) {
	first := bytes.IndexAny(text, ".,' ")
	if first < 1 || first > 3 || text[0] == '0' {
		return nil, noMark, false
	}
	separator := text[first]
	if m := markOf(separator); m != noMark {
		implied = m.other()
	}
	whole, fraction := text, []byte(nil)
	if last := bytes.LastIndexAny(text, ".,"); last > first && text[last] != separator {
		whole, fraction, implied = text[:last], text[last:], markOf(text[last])
	}
	groups := bytes.Split(whole, []byte{separator})
	for i, group := range groups {
		lakh := len(group) == 2 && separator == ',' && i < len(groups)-1
		if !allDigits(group) || i > 0 && len(group) != 3 && !lakh {
			return nil, noMark, false
		}
	}
	return append(bytes.Join(groups, nil), fraction...), implied, len(fraction) < 2 || allDigits(fraction[1:])
}

func isDigit(c byte) bool { return c-'0' <= 9 }

func allDigits(text []byte) bool {
	for _, c := range text {
		if !isDigit(c) {
			return false
		}
	}
	return len(text) > 0
}
