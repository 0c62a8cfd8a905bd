package table

import (
	"cmp"
	"encoding/binary"
	"math"
	"math/big"
	"strconv"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/deprecated"
	"github.com/parquet-go/parquet-go/format"
)

// values holds the decoded values of a page or a dictionary, in one of three forms.
type values struct {
	count   int
	form    uint8
	ints    []int64
	floats  []float64
	text    []byte
	offsets []uint32
	codes   []uint32 // of a dictionary's names in the column being built; 0 until first seen

	int32s   []int32
	float32s []float32
	int96s   []deprecated.Int96
}

const (
	asInts = iota
	asFloats
	asText
)

func (v *values) bytes(i int) []byte { return v.text[v.offsets[i]:v.offsets[i+1]] }

// decode fills v with count values, by what they mean: a decimal 1234 of scale 2 becomes 12.34.
func (t *cellType) decode(v *values, data []byte, encoding format.Encoding, count int) error {
	if count < 0 || !deltaFits(data, encoding, count) {
		return errPageSize
	}
	found, err := t.decodeStored(v, data, encoding)
	if err != nil || found < count {
		return cmp.Or(err, errPageSize)
	}
	v.count, v.codes = count, v.codes[:0]
	switch {
	case t.meaning == decimal && v.form != asFloats:
		v.floats = v.floats[:0]
		for i := range count {
			v.floats = append(v.floats, decimalAt(v, i, t.scale))
		}
		v.form = asFloats
	case t.meaning == halfFloat && v.form == asText:
		v.floats = v.floats[:0]
		for i := range count {
			v.floats = append(v.floats, half(binary.LittleEndian.Uint16(v.bytes(i))))
		}
		v.form = asFloats
	}
	return nil
}

func (t *cellType) decodeStored(v *values, data []byte, encoding format.Encoding) (count int, err error) {
	decoder := parquet.LookupEncoding(encoding)
	v.form, v.ints, v.floats = asInts, v.ints[:0], v.floats[:0]
	switch t.schema.Type.V {
	case format.Int32:
		v.int32s, err = decoder.DecodeInt32(v.int32s[:0], data)
		for _, n := range v.int32s {
			if t.meaning == unsigned {
				v.ints = append(v.ints, int64(uint32(n)))
			} else {
				v.ints = append(v.ints, int64(n))
			}
		}
	case format.Int64:
		v.ints, err = decoder.DecodeInt64(v.ints, data)
	case format.Int96:
		const julianDayOf1970 = 2440588
		v.int96s, err = decoder.DecodeInt96(v.int96s[:0], data)
		for _, n := range v.int96s {
			v.ints = append(v.ints, (int64(int32(n[2]))-julianDayOf1970)*86400e6+(int64(n[1])<<32|int64(n[0]))/1e3)
		}
	case format.Float:
		v.form = asFloats
		v.float32s, err = decoder.DecodeFloat(v.float32s[:0], data)
		for _, x := range v.float32s {
			v.floats = append(v.floats, widen(x))
		}
	case format.Double:
		v.form = asFloats
		v.floats, err = decoder.DecodeDouble(v.floats, data)
	case format.ByteArray:
		v.form = asText
		v.text, v.offsets, err = decoder.DecodeByteArray(v.text[:0], data, v.offsets[:0])
		return max(0, len(v.offsets)-1), err
	case format.FixedLenByteArray:
		size := int(t.schema.TypeLength.V)
		if size <= 0 {
			return 0, errPageSize
		}
		v.form, v.offsets = asText, v.offsets[:0]
		v.text, err = decoder.DecodeFixedLenByteArray(v.text[:0], data, size)
		for at := 0; at <= len(v.text); at += size {
			v.offsets = append(v.offsets, uint32(at))
		}
		return len(v.offsets) - 1, err
	case format.Boolean:
		v.text, err = decoder.DecodeBoolean(v.text[:0], data)
		for i := range 8 * len(v.text) {
			v.ints = append(v.ints, int64(v.text[i/8]>>(i%8)&1))
		}
	}
	return len(v.ints) + len(v.floats), err
}

// widen returns the shortest decimal that a float32 stands for: 0.4673, not 0.46729999780654907.
func widen(x float32) float64 {
	wide := float64(x)
	if wide == math.Trunc(wide) || math.IsNaN(wide) {
		return wide
	}
	for _, power := range powersOfTen[1:] {
		if short := math.Round(wide*power) / power; float32(short) == x {
			return short
		}
	}
	return wide
}

func half(h uint16) float64 {
	sign, exponent, fraction := 1-2*float64(h>>15), int(h>>10&31), float64(h&1023)
	switch {
	case exponent == 0:
		return sign * math.Ldexp(fraction, -24)
	case exponent < 31:
		return sign * math.Ldexp(1024+fraction, exponent-25)
	case fraction == 0:
		return sign * math.Inf(1)
	}
	return math.NaN()
}

// decimalAt returns the float nearest to a decimal, whose digits are an integer or big-endian two's complement.
func decimalAt(v *values, i, scale int) float64 {
	var small int64
	var digits string
	if v.form == asInts {
		small = v.ints[i]
	} else if stored := v.bytes(i); len(stored) > 0 {
		small = int64(int8(stored[0]))
		for _, b := range stored[1:] {
			if small != small<<8>>8 {
				digits = bigDigits(stored)
				break
			}
			small = small<<8 | int64(b)
		}
	}
	if digits == "" {
		if -1<<53 < small && small < 1<<53 && 0 <= scale && scale < len(powersOfTen) {
			return float64(small) / powersOfTen[scale]
		}
		digits = strconv.FormatInt(small, 10)
	}
	x, _ := strconv.ParseFloat(digits+"e"+strconv.Itoa(-scale), 64) // out of range is infinite, and refused as that
	return x
}

func bigDigits(stored []byte) string {
	n := new(big.Int).SetBytes(stored)
	if int8(stored[0]) < 0 {
		n.Sub(n, new(big.Int).Lsh(big.NewInt(1), uint(8*len(stored))))
	}
	return n.String()
}
