package table

import (
	"strings"
	"testing"
)

const cleanJSON = `{"time":"2026-03-17T18:30:00Z","name":"Orl\u00e9ans","value":1234.5}
{"time":"2026-03-17T18:31:00Z","name":"Lyon","value":null}
`

func TestJSON(t *testing.T) {
	with := func(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(cleanJSON) }
	array := "[" + strings.Replace(cleanJSON, "\n", ",", 1) + "]"
	for _, c := range []readCase{
		{name: "lines", file: cleanJSON},
		{name: "array", file: array},
		{name: "request body", file: `{"rows": ` + array + `, "next": null}`},
		{name: "indented", file: with(",", ",\r\n  ", ":\"", " : \"", "}", "\n}")},
		{name: "comment and mark", file: "\ufeff// export\n" + cleanJSON},
		{name: "Python's NaN", file: with("null", "NaN")},
		{name: "key left out", file: with(`,"value":null`, "")},
		{name: "number as text", file: with("1234.5", `"1,234.5"`)},
		{name: "exponent and Unix time", file: with("1234.5", "1.2345e3", `"2026-03-17T18:30:00Z"`, "1773772200000")},
		{name: "nested extras", file: with("}", `,"tags":["}",{"value":"\"{"}],"more":{"a":{}}}`)},
		{name: "nested value", file: with(`"value":`, `"qos":{"v":`, "}", "}}"), options: Options{Columns: map[string]string{"value": "qos.v"}}},
		{name: "cut off", file: cleanJSON[:len(cleanJSON)-5], err: "line 2: the object is never closed"},
		{name: "array cut off", file: array[:len(array)-1], err: "the array is never closed"},
		{name: "no comma", file: with(`"Lyon",`, `"Lyon" `), err: "line 2: this is not valid JSON"},
		{name: "text between", file: with("5}\n", "5}\noops\n"), err: `line 2: "oops" is not a JSON object`},
		{name: "key twice", file: with("null", `1,"value":2`), err: "this key twice"},
		{name: "truth for a number", file: with("null", "true"), err: `line 2, column "value": "true" is not a number`},
		{name: "list for a number", file: with("null", "[1]"), err: "is nested"},
		{name: "infinite", file: with("null", "Infinity"), err: "infinite"},
		{name: "no rows", file: "[]", err: "no rows"},
	} {
		c.want = cleanRows
		c.run(t)
	}
}

func TestJSONKeyThatComesLate(t *testing.T) {
	const early = `{"time":0,"value":1.234}` + "\n"
	rows := headBytes/len(early) + 10
	table, err := Read(t.Context(), writeFiles(t, "t", strings.Repeat(early, rows)+`{"time":0,"Value":2,"seats":7}`+"\n"+early)+"/t", Options{}, testFields)
	if err != nil {
		t.Fatal(err)
	}
	table.Keep(func(row int) bool { return row >= rows-1 })
	if got, want := dump(table), "1970-01-01T00:00 _ 1.234; 1970-01-01T00:00 7 2; 1970-01-01T00:00 _ 1.234"; got != want {
		t.Errorf("the last rows are %s, want %s", got, want)
	}
}
