// Package tuning holds the numbers of the budget policy that were chosen by judgement or by trial, and could be other.
package tuning

import "github.com/livesteer/livesteer/mpc/internal/clock"

// Numbers are grouped by the step that reads them. Times are in samples unless their name says otherwise.
type Numbers struct {
	Demand    Demand
	Condition Condition
	Model     Model
	Objective Objective
	Search    Search
	Replan    Replan
	Step      Step
}

// Demand says how futures of arrivals are drawn from past days.
type Demand struct {
	PastDays    int     // that are drawn from
	RecencyDays float64 // a day that much older is e times less likely to be drawn
	LeastOdds   float64 // that every day keeps
	Unannounced float64 // the factor on the odds of a day with a crowd that would have been announced
	KnownCohort float64 // the share of a cohort that must be known for a sample to count
	KnownDay    float64 // the share of a day that must be known for it to be drawn

	// Today goes on like days whose last LookBack samples were within about Likeness of its own, in logs.
	LookBack int
	Likeness float64

	// Until a week has been seen, the same weekday counts for Weekly, and a day's size is uncertain by MostSpread, in
	// logs. Then it is SpreadShare of how far a day differs from the same weekday before.
	Weekly, SpreadShare, LeastSpread, MostSpread float64
	DriftDays                                    int // after which a lasting change is as large as a day's own

	// A surge lasts as past ones did, by their correlation over SurgeLag, and else for Surge.
	SurgeLag                           int
	Surge, ShortestSurge, LongestSurge float64
}

// Condition says how a CDN's good and bad hours fade.
type Condition struct {
	DriftBand float64 // within this many logs of the usual, a condition is drift; the rest is an incident
	Incident  float64 // over which an incident fades by e
	Drift     float64 // over which drift does, where the trace cannot tell
}

// Model says how closely the simulation follows a period.
type Model struct {
	Futures, LeastFutures   int     // beside few groups, and beside many
	Steps, LongestStep      int     // steps in a week, which go by the root of the time left; samples in one
	MiddlingStay, LongStay  float64 // where the classes of watch time are cut
	Portions                float64 // a cohort's new viewers are placed in about this many parts
	Overshoot               float64 // the share by which an overflow must pass a level to raise it
	LeastDiversity          float64 // groups on one CDN are not independent, however many they are
	PeakQuantile, DailyPeak float64 // of the futures' peaks, that a level is a share of; a daily one rises with the day
}

// Objective weighs the bill against QoS. The bill is counted with BillOffset of round-robin's added, so that QoS keeps a price
// where traffic is free. Prices of QoS are in shares of that sum per share of the target: at 4, 1% of QoS is worth 4% of it.
type Objective struct {
	BillOffset    float64
	LeastPrice    float64 // of two plans that cost the same, the one with better QoS wins
	SensiblePrice float64 // the most that is paid when the target is out of reach
	HighestPrice  float64 // the most that is paid to avoid a near miss
	OutOfReach    float64 // the shortfall at which the most that is paid is halfway between those two
	NearEnough    float64 // a shortfall of less than this share of the target is lost in the noise of telemetry

	// Hedge is the part of the standard deviation of the period's QoS that later plans are not trusted to make up for
	// cheaply. QoS costs more the later it is bought: a level raised on Friday is billed for the whole week too.
	Hedge, LeastWidth float64 // and the least that this comes to, as a share of the target
	ModelError        float64 // the standard deviation of the models' bias, as a share of QoS

	// Caution is the reward for holding all of each level back, as a share of the bill. The futures show
	// nothing of what later plans can do with an open choice.
	Caution float64

	LeastSaving float64 // below which a round-robin that meets the target is preferred
}

// Search says how the best plan is looked for. Work is counted in simulated steps of one cohort on one CDN, never in
// time, so that a plan does not depend on the machine's speed.
type Search struct {
	ExploreWork, SettleWork   float64
	EarlyWork                 float64 // how many times more of the latter is added at the start of a period
	ExploreTries, SettleTries float64 // at most, for each control
	Roughness                 float64 // a rough plan gets this many times less work
	HalvingGroups             float64 // beside that many, a plan gets half of its work
	LeastEffort               float64 // the share of that work which it gets in any case
	Starts                    int     // random plans that are polished
	SmallLevels               float64 // a random level is a uniform number to this power
	Unused                    float64 // a level of which more than this share is not billed is trimmed

	Rounds                       int     // each with shorter moves
	Reach, ReachDecay            float64 // the longest move, as a share of a control, in the first round; then this share of it
	ShortestMove, Growth, Offset float64 // a share of the longest; a good move's next; added to a control, so that 0 can move
	// Moves of one level, between two levels, and of a level with any control take these shares, added up.
	OneLevel, Exchange, Pair float64
}

// Replan says when a plan is redone.
type Replan struct {
	Latest, Soonest int
	Searches        int // plans in a row that search afresh, when a period begins
	// The next search comes after SearchGap of the time that the period has run, but after LeastSearchGap to a day.
	SearchGap      float64
	LeastSearchGap int
	// A plan lasts for Share of the watching that is left, but for LeastShare to MostShare of the whole period's.
	Share, LeastShare, MostShare float64
}

// Step says how the epoch step carries a plan out.
type Step struct {
	Headroom    float64 // that every account keeps, in mean errors of the traffic that is forecast
	ErrorMemory float64 // over which they fade by e
	// A guess at that mean counts for so many samples of usual traffic. It has LeastError for each epoch ahead, however
	// smooth the arrivals are.
	GuessedSamples, LeastError float64

	MostGuard, MostCushion, MostRestraint float64 // the highest values of those controls
	Keenest                               float64 // how much sooner a CDN may burst for being better than the others
	Portions, LeastPortions               float64 // into which the new viewers of one group are cut; with many groups

	// Viewers who fit nowhere are taken to become this share of the audience, and to keep coming for that long.
	OverflowSize    float64
	OverflowSamples int

	MoveMinutes float64 // for which a move is taken to help
	LeastGain   float64 // for a move, as a share of the usual harm: less may be noise
	MovePace    float64 // the part of a worthwhile move that is made in a minute
}

// Default holds the numbers in force. Nothing changes it.
var Default = Numbers{
	Demand: Demand{
		PastDays: 35, RecencyDays: 10, LeastOdds: 0.002, Unannounced: 0.15, KnownCohort: 0.3, KnownDay: 0.6,
		LookBack: 24, Likeness: 0.25,
		Weekly: 0.5, SpreadShare: 0.7, LeastSpread: 0.04, MostSpread: 0.2, DriftDays: 14,
		SurgeLag: 3, Surge: 6, ShortestSurge: 1, LongestSurge: 24,
	},
	Condition: Condition{DriftBand: 0.35, Incident: 6, Drift: 24},
	Model: Model{
		Futures: 24, LeastFutures: 12,
		Steps: 300, LongestStep: 12, MiddlingStay: 1, LongStay: 10, Portions: 5, Overshoot: 0.01,
		LeastDiversity: 0.5, PeakQuantile: 0.5, DailyPeak: 0.2,
	},
	Objective: Objective{
		BillOffset: 0.25, LeastPrice: 0.02, SensiblePrice: 4, HighestPrice: 30, OutOfReach: 0.02, NearEnough: 0.002,
		Hedge: 0.7, LeastWidth: 2e-4, ModelError: 0.007, Caution: 0.014, LeastSaving: 0.005,
	},
	Search: Search{
		ExploreWork: 16e6, SettleWork: 2e6, EarlyWork: 5, ExploreTries: 30, SettleTries: 20, Roughness: 10, Starts: 3, SmallLevels: 2.5,
		HalvingGroups: 200, LeastEffort: 0.2,
		Unused: 0.02, Rounds: 5, Reach: 0.5, ReachDecay: 0.7, ShortestMove: 0.04, Growth: 1.6, Offset: 0.05,
		OneLevel: 0.3, Exchange: 0.55, Pair: 0.7,
	},
	Replan: Replan{
		Latest: clock.SamplesPerDay / 6, Soonest: 2, Searches: 3, SearchGap: 1.0 / 3, LeastSearchGap: clock.SamplesPerDay / 8,
		Share: 1.0 / 8, LeastShare: 0.002, MostShare: 1.0 / 60,
	},
	Step: Step{
		Headroom: 1, ErrorMemory: 2 * clock.SamplesPerDay, GuessedSamples: 72, LeastError: 0.001,
		OverflowSize: 0.2, OverflowSamples: 12,
		MoveMinutes: 10, LeastGain: 0.05, MovePace: 0.25,
		MostRestraint: 0.8, MostGuard: 2.5, MostCushion: 6,
		Portions: 64, LeastPortions: 4, Keenest: 8,
	},
}
