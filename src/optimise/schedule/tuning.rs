//! The constants of `auto`, each with its reason. docs/method.md describes the parts that they belong to.
//!
//! They were chosen together, on the examples and on `data/problems/`. CONTRIBUTING.md says how to judge a change.

/// Those that differ between a run on one grid and one that starts on coarser grids.
pub struct Tuning {
    /// A few steps at the first penalty find the load paths. More would grow fine members that are later a burden.
    pub form_steps: f64,
    /// The penalty then jumps to this: lingering below it grows fine members.
    pub penalise_from: f64,
    /// The filter starts this many times as wide, so that the layout forms before its details.
    pub wide_filter: f64,
    /// Factors on the steps of the overshoot, exact and sampled, and of the cooling.
    pub overshoot: [f64; 2],
    pub cooling: f64,
    /// Sampled steps start to cool after so many steps at the last penalty, whatever they still gain.
    pub most_held: f64,
    /// A sampled gradient is far less accurate than a solve, so its solves may miss this many times as much.
    pub loose_solves: f64,
    /// Whether such a solve may end on one small gain, where others wait for two.
    pub stops_early: bool,
    /// The variance of the ratios' logarithms that the samples may leave: in the layout, the overshoot and the end.
    pub allowed_noise: [f64; 3],
    /// After the layout they are at most so many, whatever the noise.
    pub most_late_samples: usize,
}

/// Noise does the layout no harm, but what is left of it at the end stays in the design.
pub const ONE_GRID: Tuning = Tuning {
    form_steps: 16.0,
    penalise_from: 2.0,
    wide_filter: 2.0,
    overshoot: [1.0; 2],
    cooling: 1.0,
    most_held: f64::INFINITY,
    loose_solves: 30.0,
    stops_early: true,
    allowed_noise: [f64::INFINITY, 0.1, 0.01],
    most_late_samples: usize::MAX,
};

/// The problem's own grid takes over at the overshoot, while members can still part and merge: handing over later ended
/// softer. Edges have only a coarse cell left to move there, so they get few steps, with little noise. Such a grid can
/// hold thin frames and webs. They start as a faint grey, which noise or a jump to a penalty of 2 would wipe out.
pub const COARSE_TO_FINE: Tuning = Tuning {
    form_steps: 10.0,
    penalise_from: 1.5,
    wide_filter: 3.0,
    overshoot: [0.5, 0.2],
    cooling: 0.3,
    most_held: 8.0,
    loose_solves: 60.0,
    stops_early: true,
    allowed_noise: [0.12, 0.03, 0.005],
    // A sample on the problem's own grid costs as much as eight on the next.
    most_late_samples: 4,
};

/// On one grid and on several, for a run that release 0.2.0 or an earlier one began. A change on the way would upset it.
pub const OF_EARLY_RELEASES: [Tuning; 2] = [
    Tuning {
        stops_early: false,
        ..ONE_GRID
    },
    Tuning {
        overshoot: [0.5; 2],
        cooling: 0.75,
        loose_solves: 60.0,
        stops_early: false,
        ..ONE_GRID
    },
];

// The phases, in steps. `stage_steps` caps each.

/// Slow enough for members to merge while they are still grey.
pub const PENALISE_STEPS: f64 = 50.0;
/// With one penalty, that phase has only the filter to narrow.
pub const NARROW_ONLY_STEPS: f64 = 30.0;
/// Half of these go up and half come down, each about as slowly as the penalty first rose.
pub const OVERSHOOT_STEPS: f64 = 100.0;
/// A convex problem has no grey members to clear, and only needs the steps.
pub const CONVEX_OVERSHOOT_STEPS: f64 = 40.0;
/// Edges settle in about this many steps after the projection steepens.
pub const STEPS_PER_SHARPNESS: f64 = 30.0;
/// Several times the length that the running mean reaches, so that the last design has forgotten the noise.
pub const COOL_STEPS: f64 = 80.0;
/// The weights of the worst cases take longer to settle than a design.
pub const WORST_CASE_COOL_STEPS: f64 = 320.0;
/// What the progress bar allows for holding, which ends by a test.
pub const EXPECTED_HOLD_STEPS: f64 = 20.0;

// Coarse to fine.

/// A design that turns out this many times softer on the next grid rested on something that only the coarse grid has,
/// such as a slit that it closed. Blurring and point loads account for about 2.
pub const MISLED: f64 = 4.0;

// Continuation.

/// How far the penalty rises above the last one, which clears away grey members.
pub const OVERSHOOT: f64 = 1.0;
/// The filter narrows in this many jumps, since each rebuilds it.
pub const NARROWINGS: f64 = 4.0;
/// The jumps lie a tenth of the phase apart, which leaves most of the rise in penalty to the true radius.
pub const NARROWINGS_PER_PHASE: f64 = 10.0;
/// Penalties and exponents are rounded to sixteenths, which products and square roots give quickly.
pub const POWER_DIVISIONS: f64 = 16.0;

// Progress, as the share of the compliance that a step gains.

/// Well over `SLOW_GAIN`, so that no phase is cut short before a gain has been measured.
pub const FIRST_GAIN: f64 = 1e-2;
/// The weight of a step in the running mean of the gain. A sampled gain is noisy, and needs a longer mean.
pub const EXACT_GAIN_WEIGHT: f64 = 0.5;
pub const SAMPLED_GAIN_WEIGHT: f64 = 0.1;
/// Under this gain an exact phase runs faster, in proportion, since the design is keeping up.
pub const SLOW_GAIN: f64 = 1e-3;
/// Even then it takes some steps, so that the penalty does not jump.
pub const LARGEST_SPEED_UP: f64 = 8.0;

// Momentum: the edges of members drift slowly under plain steps.

/// The exponent of a variable's last factor.
pub const EXACT_MOMENTUM: f64 = 0.875;
/// Less under sampling, because momentum also carries on the noise.
pub const SAMPLED_MOMENTUM: f64 = 0.75;
/// With more, the design and the weights of the worst cases would swing against each other for ever.
pub const WORST_CASE_MOMENTUM: f64 = 0.5;
/// Bounds on that factor. Without them, and the more with the lag of the mean, thin material oscillates.
pub const EXACT_LARGEST_FACTOR: f64 = 1.25;
pub const SAMPLED_LARGEST_FACTOR: f64 = 1.1;

// Sampled steps, and their cooling.

/// The weight of a step in the running mean of the ratios. The root of a noisy ratio is biased, and a mean's less so.
pub const SAMPLE_WEIGHT: f64 = 0.5;
/// One for the leading direction, and one probe.
pub const FEWEST_SAMPLES: usize = 2;
/// The weight of a step in the running mean of the noise.
pub const NOISE_WEIGHT: f64 = 0.1;
/// A sample goes only if the rest could bear this many times the noise, so that their number does not flicker.
pub const SPARE_NOISE: f64 = 1.2;
/// Cooling ends with this factor on that weight, which is a mean over about ten steps.
pub const COOLED_SAMPLE_WEIGHT: f64 = 0.2;
/// Cooling ends with this factor on the exponent and on the responses' rate, so that noise moves the design little.
pub const COOLED_RATE: f64 = 0.25;
/// Momentum is gone after this share of the cooling, which leaves the rest to settle in.
pub const MOMENTUM_FADES_BY: f64 = 0.5;
/// A factor on the exponent: the largest compliance feels the noise in each case, which a mean over the cases hides.
pub const WORST_CASE_EXPONENT: f64 = 0.5;

// Stopping. All of these scale with `optimizer.tolerance`.

/// Sampled steps start to cool once the gain is under the tolerance over this.
pub const GAIN_DIVISOR: f64 = 50.0;
/// That threshold grows by its first value in this many steps, so that slow drift cannot hold a run for long.
pub const GAIN_RELAXES_IN: f64 = 4.0;
/// An exact run ends when this many objectives in a row agree, since momentum can make fewer agree at a turn.
pub const AGREEING_STEPS: usize = 10;
/// They must agree to this share of the tolerance. At twice this, a run with one load stopped short of `standard`.
pub const AGREEMENT: f64 = 0.025;
/// That share has doubled after this many steps, and grows with their square: members can drift for hundreds.
pub const AGREEMENT_RELAXES_IN: f64 = 30.0;
/// A convex problem has one optimum, and it is worth reaching.
pub const CONVEX_AGREEMENT: f64 = 1e-3;
/// An exact run also ends when no variable moves by the tolerance over this, as a design at its bounds does at once.
pub const CHANGE_DIVISOR: f64 = 10.0;
/// That test waits for this many steps, so that it sees the last stage and not the turn into it.
pub const LEAST_HOLD_STEPS: usize = 3;
