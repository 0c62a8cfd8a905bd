package draw

import (
	"math"
	"strconv"
	"testing"
)

const viewers = 20000

var hashes = []uint64{Hash("alpha"), Hash("beta"), Hash("gamma")}

func pick(viewer int, split ...float64) int {
	return CDN(Hash(strconv.Itoa(viewer)), len(split), func(i int) (uint64, float64) { return hashes[i], split[i] })
}

func TestDrawsNeverChange(t *testing.T) {
	// These were computed in Python, from the formulas.
	if got := Hash("viewer-1"); got != 0x63a9e8a8c2d8dae1 {
		t.Errorf("Hash = %#x", got)
	}
	if got := Salted("spring", Hash("viewer-1")); got != 0.14933655877006458 {
		t.Errorf("Salted = %v", got)
	}
	got := ""
	for viewer := range 24 {
		got += strconv.Itoa(pick(viewer, 0.5, 0.3, 0.2))
	}
	if want := "001220002020011100110001"; got != want {
		t.Errorf("CDNs are %s, want %s", got, want)
	}
}

func TestSmallChangeMovesFewViewers(t *testing.T) {
	moved := 0.0
	for viewer := range viewers {
		if pick(viewer, 0.5, 0.3, 0.2) != pick(viewer, 0.48, 0.3, 0.22) {
			moved += 1.0 / viewers
		}
	}
	if moved < 0.015 || moved > 0.04 {
		t.Errorf("shifting 2%% of the split moved %.1f%% of the viewers", 100*moved)
	}
}

func TestNoShareNoCDN(t *testing.T) {
	if got := pick(1, 0, math.NaN(), -1); got != -1 {
		t.Errorf("picked %d", got)
	}
}

func TestArmsAreIndependentOfCDNsAndOfOtherSalts(t *testing.T) {
	shares, split := []float64{0.7, 0.3}, []float64{0.5, 0.3, 0.2}
	var seen [2][2][3]float64
	for viewer := range viewers {
		arm := func(salt string) int {
			return Arm(Hash(strconv.Itoa(viewer)), salt, 2, func(i int) float64 { return shares[i] })
		}
		seen[arm("spring")][arm("summer")][pick(viewer, split...)] += 1.0 / viewers
	}
	for a := range shares {
		for b := range shares {
			for c := range split {
				if want := shares[a] * shares[b] * split[c]; math.Abs(seen[a][b][c]-want) > 0.01 {
					t.Errorf("arms %d and %d with CDN %d: %.3f of the viewers, want %.3f", a, b, c, seen[a][b][c], want)
				}
			}
		}
	}
}
