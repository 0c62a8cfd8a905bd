package table

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"
)

// timesCase is a case whose file and rows hold only times, parted by bars.
func timesCase(c readCase) readCase {
	c.name = c.file
	c.file = "time;value\n" + strings.ReplaceAll(c.file, "|", ";1\n") + ";1\n"
	c.want = strings.ReplaceAll(c.want, "|", " 1; ") + " 1"
	return c
}

func TestSpellingsOfOneTime(t *testing.T) {
	for _, text := range []string{
		"2026-03-17T18:30:00Z", "2026-03-17 18:30:00", "2026-03-17t18:30:00z", "2026-03-17T18:30", "2026-03-17T18:30Z", " 2026-3-17 18:30 ",
		"2026-03-18T00:00:00+05:30", "2026-03-17T14:30:00-0400", "2026-03-17 19:30:00+01", "2026-03-17 19:30:00.000 +01:00",
		"2026-03-17 18:30:00.0000000 UTC", "2026-03-17 19:30:00 +0100 CET", "2026-03-17 19:30:00 CET", "2026-03-17 19:30:00.000 Europe/Paris",
		"2026-03-17T19:30+01:00[Europe/Paris]", "2026-03-17 18:30:00,000", "2026-03-17 18.30.00", "2026/03/17 18:30", "2026.03.17 18:30", "2026年3月17日 18:30",
		"17/03/2026 18:30", "3/17/2026 6:30 PM", "3/17/26 6:30:00\u202fpm", "17.03.2026, 18:30", "17-03-2026 18:30:00", "17 March 2026 18:30", "17-Mar-26 18:30",
		"Mar 17, 2026 6:30 p.m.", "March 17th, 2026 @ 18:30:00.000", "Tue, 17 Mar 2026 18:30:00 GMT", "Tue Mar 17 14:30:00 EDT 2026", "Tue Mar 17 18:30:00 2026",
		"Tue Mar 17 2026 19:30:00 GMT+0100 (Central European Time)", "17/Mar/2026:18:30:00 +0000", "17MAR2026:18:30:00", "20260317T183000Z", "20260317 18:30",
		"20260317183000", "202603171830", "1773772200", "1773772200.0", "1773772200000", "1773772200000000", "1773772200000000000", "1.7737722e18", "1,773,772,200",
		"46098.7708333333", "46098,7708333333",
	} {
		timesCase(readCase{file: text, want: "2026-03-17T18:30"}).run(t)
	}
}

func TestTimes(t *testing.T) {
	for _, c := range []readCase{
		{file: "2026-03-17|20260317|2026-03|2026-03-16 24:00:00|3/17/2026 12:05 AM|3/17/2026 12:05 PM", want: "2026-03-17T00:00|2026-03-17T00:00|2026-03-01T00:00|2026-03-17T00:00|2026-03-17T00:05|2026-03-17T12:05"},
		{file: "2026-03-17T18:30:01.123456789Z|1773772201.25", want: "2026-03-17T18:30:01.123456|2026-03-17T18:30:01.25"},
		{file: "2026031718|2026031719", want: "2026-03-17T18:00|2026-03-17T19:00"},
		{file: "2026031718|2026031778", want: "2034-03-15T10:35:18|2034-03-15T10:36:18"},
		{file: "NaT|0000-00-00 00:00:00|0001-01-01T00:00:00Z|0", want: "_|_|_|1970-01-01T00:00"},
		{file: "03/04/2026|13/04/2026", want: "2026-04-03T00:00|2026-04-13T00:00"},
		{file: "03/04/2026 23:00 -05:00|03/13/2026", want: "2026-03-05T04:00|2026-03-13T00:00"},
		{file: "04/04/2026", want: "2026-04-04T00:00"},
		{file: "17/03/26|18/03/26", want: "2026-03-17T00:00|2026-03-18T00:00"},
		{file: "03/04/2026|04/04/2026", err: `line 2, column "time": "03/04/2026" could have the day or the month first`},
		{file: "03.04.2026", err: "--date-order"},
		{file: "26/03/17|26/03/18", err: "ymd"},
		{file: "13/04/2026|04/13/2026", err: "some dates have the day first"},
		{file: "03/04/2026", options: Options{DateOrder: "dmy"}, want: "2026-04-03T00:00"},
		{file: "03/04/2026", options: Options{DateOrder: "mdy"}, want: "2026-03-04T00:00"},
		{file: "26/03/17", options: Options{DateOrder: "ymd"}, want: "2026-03-17T00:00"},
		{file: "13/04/2026", options: Options{DateOrder: "mdy"}, err: "check --date-order mdy"},
		{file: "2026-02-30 10:00:00", err: "is not a time"},
		{file: "2026-03-17 25:00:00", err: "is not a time"},
		{file: "2026-03-17 18:30:00 soon, maybe", err: "is not a time"},
		{file: "2026-03-17 18:3", err: "is not a time"},
		{file: "2026-03-17T1", err: "is not a time"},
		{file: "0|1|2", err: "1 is not a time"},
		{file: "1.77377E+09|1.77377E+09|1.77378E+09", err: "lost their last digits"},
		{file: "2026-01-17 18:30 CST", err: "--timezone"},
		{file: "2026-01-17 18:30 CST", options: Options{Location: zone(t, "America/Chicago")}, want: "2026-01-18T00:30", warning: "carry their own zone"},
	} {
		timesCase(c).run(t)
	}
}

func TestLocalTimes(t *testing.T) {
	const spring, autumn = "2026-03-29", "2026-10-25"
	on := func(day, separator, clocks string) string {
		return day + separator + strings.ReplaceAll(clocks, "|", "|"+day+separator)
	}
	for _, c := range []readCase{
		{file: on(spring, " ", "01:59|03:00"), want: on(spring, "T", "00:59|01:00")},
		{file: on(spring, " ", "01:59|02:30"), err: `line 3, column "time": 2026-03-29 02:30:00 does not exist in Europe/Paris`},
		{file: on(autumn, " ", "02:00|02:30|02:00|02:30|03:00"), want: on(autumn, "T", "00:00|00:30|01:00|01:30|02:00")},
		{file: on(autumn, " ", "02:00|02:00|03:00"), want: on(autumn, "T", "00:00|01:00|02:00")},
		{file: on(autumn, " ", "02:40|02:10|02:50"), want: on(autumn, "T", "00:40|01:10|01:50")},
		{file: on(autumn, " ", "03:00|02:30|02:00|02:30|02:00"), want: on(autumn, "T", "02:00|01:30|01:00|00:30|00:00")},
		{file: on(autumn, " ", "02:00|02:00|02:30|02:30"), want: on(autumn, "T", "00:00|01:00|00:30|01:30"), warning: "twice in Europe/Paris"},
		{file: on(autumn, " ", "02:30 CEST|02:30 CET|04:00"), want: on(autumn, "T", "00:30|01:30|03:00")},
		{file: "1773772200", want: "2026-03-17T18:30", warning: "--timezone does not move them"},
	} {
		c.options.Location = zone(t, "Europe/Paris")
		timesCase(c).run(t)
	}
}

func TestRepeatedHourInEveryOrderOfRows(t *testing.T) {
	for _, name := range []string{"America/New_York", "Australia/Lord_Howe"} {
		location := zone(t, name)
		_, change := time.Date(2026, time.July, 1, 0, 0, 0, 0, location).ZoneBounds()
		if !change.Add(-time.Hour).IsDST() {
			_, change = change.ZoneBounds()
		}
		var byTime []string
		for step := range 24 {
			at := change.Add(time.Duration(step-12) * 10 * time.Minute)
			for _, track := range []string{"a", "b"} {
				byTime = append(byTime, fmt.Sprintf("%s,%d,%s", track, at.Unix(), at.Format(time.DateTime)))
			}
		}
		newestFirst := slices.Clone(byTime)
		slices.Reverse(newestFirst)
		for _, rows := range [][]string{byTime, newestFirst, slices.Sorted(slices.Values(byTime))} {
			options := Options{Location: location, Warn: func(message string) { t.Error(message) }}
			table, err := Read(t.Context(), writeFiles(t, "t", "name,value,time\n"+strings.Join(rows, "\n"))+"/t", options, testFields)
			if err != nil {
				t.Fatal(err)
			}
			for row := range rows {
				if got := table.Column("time").Time(row).Unix(); float64(got) != table.Column("value").Number(row) {
					t.Fatalf("%s: %s was read as %d", name, rows[row], got)
				}
			}
		}
	}
}

// FuzzTime checks the quick parser, the general one and the standard library against each other.
func FuzzTime(f *testing.F) {
	for _, seed := range []string{"2026-03-17T18:30:00.5+05:30", "3/17/26 6:30 PM", "Tue Mar 17 14:30:00 EDT 2026", "17-Mar-26", "20260317T183000Z"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		quick, ok := parseISO([]byte(text))
		general, err := parseTime(text, "")
		if ok && len(text) <= 100 && (err != nil || general.micros != quick.micros) {
			t.Errorf("%q is %+v or %+v (%v)", text, quick, general, err)
		}
		if want, wantErr := time.Parse(time.RFC3339, text); wantErr == nil && err == nil && general.micros != want.UnixMicro() {
			t.Errorf("%q was read as %v, want %v", text, time.UnixMicro(general.micros).UTC(), want)
		}
	})
}
