//! Polynomial approximations: each is the Chebyshev interpolant of the stated function, of the
//! lowest degree whose error is a small fraction of an ulp of the final result.

use super::FormulaFloat;

/// Coefficients for `f32` and `f64`, the constant term first. Those that are not needed are empty.
pub(crate) struct Polynomial {
    pub(super) single: &'static [f32],
    pub(super) double: &'static [f64],
}

impl Polynomial {
    /// Evaluates the even and the odd terms side by side, which halves the latency of Horner's rule.
    #[inline(always)]
    pub(super) fn at<T: FormulaFloat>(&self, x: T) -> T {
        let terms = T::coefficients(self);
        let square = x * x;
        let mut index = terms.len() - 2;
        let (mut low, mut high) = (terms[index], terms[index + 1]);
        while index >= 2 {
            index -= 2;
            low = low.mul_add(square, terms[index]);
            high = high.mul_add(square, terms[index + 1]);
        }
        let sum = high.mul_add(x, low);
        if index == 1 {
            sum.mul_add(x, terms[0])
        } else {
            sum
        }
    }
}

/// `(exp(r) - 1 - r) / r²` for `|r| <= 0.35`.
pub(super) const EXP: Polynomial = Polynomial {
    single: &[
        0.5,
        0.16666667,
        0.041666456,
        0.0083333105,
        0.0013934532,
        0.0001989197,
    ],
    double: &[
        0.5,
        0.1666666666666667,
        0.04166666666666667,
        0.008333333333325551,
        0.0013888888888883332,
        0.00019841269876840357,
        2.480158732699005e-05,
        2.755725286336732e-06,
        2.755727183153613e-07,
        2.5106262550879078e-08,
        2.0915433598076e-09,
    ],
};

/// `(2 atanh(s) - 2s) / s³` in `z = s² <= 0.0295`.
pub(super) const LOG: Polynomial = Polynomial {
    single: &[0.66666687, 0.39988732, 0.29582158],
    double: &[
        0.666666666666667,
        0.3999999999989819,
        0.28571428626570206,
        0.2222221103781659,
        0.18182896183483085,
        0.15331487235865734,
        0.14619343453512615,
    ],
};

/// `(2 atanh(s) - 2s - 2s³/3) / s⁵` in `z = s² <= 0.0295`.
pub(super) const LOG_TAIL: Polynomial = Polynomial {
    single: &[],
    double: &[
        0.4,
        0.2857142857142938,
        0.2222222222164882,
        0.1818181833699257,
        0.15384594791762352,
        0.13334813971292003,
        0.11705988156500907,
        0.11725771221811145,
    ],
};

/// `2 atanh(s) / (s ln 2)` in `z = s² <= 0.0295`, for an `f32` result that is computed in `f64`.
pub(super) const WIDE_LOG2: Polynomial = Polynomial {
    single: &[],
    double: &[
        2.8853900817901152,
        0.9617966732752176,
        0.5770836020509057,
        0.41167147791719166,
        0.34075648170782386,
    ],
};

/// `(2^r - 1) / r` for `|r| <= 0.5`, for an `f32` result that is computed in `f64`.
pub(super) const WIDE_EXP2: Polynomial = Polynomial {
    single: &[],
    double: &[
        0.6931471880262288,
        0.24022650760568096,
        0.05550357114219769,
        0.00961808255727877,
        0.0013390863364316867,
        0.00015453162944822907,
    ],
};

/// `(sin(r) - r) / r³` in `z = r² <= 0.63`.
pub(super) const SIN: Polynomial = Polynomial {
    single: &[-0.16666664, 0.008332723, -0.00019582524],
    double: &[
        -0.16666666666666663,
        0.008333333333330684,
        -0.00019841269836362113,
        2.755731589908745e-06,
        -2.5051089888500053e-08,
        1.591513837397633e-10,
    ],
};

/// `(cos(r) - 1 + r²/2) / r⁴` in `z = r² <= 0.63`.
pub(super) const COS: Polynomial = Polynomial {
    single: &[0.041666664, -0.0013888278, 2.4542564e-05],
    double: &[
        0.041666666666666664,
        -0.001388888888888723,
        2.480158729851767e-05,
        -2.755731714444461e-07,
        2.0876120020701785e-09,
        -1.1380761312687717e-11,
    ],
};

/// `(atan(t) - t) / t³` in `z = t² <= 0.25`.
pub(super) const ATAN: Polynomial = Polynomial {
    single: &[
        -0.33333334,
        0.19999875,
        -0.142798,
        0.110068806,
        -0.08235506,
        0.04225686,
    ],
    double: &[
        -0.3333333333333333,
        0.19999999999999488,
        -0.14285714285599188,
        0.11111111100917376,
        -0.09090908620322523,
        0.07692294712540285,
        -0.06666435677235948,
        0.05879578429582425,
        -0.05240099507994713,
        0.04628024868570153,
        -0.03806653672057366,
        0.025006503566489507,
        -0.009215792047089858,
    ],
};

/// `(asin(t) - t) / t³` in `z = t² <= 0.25`.
pub(super) const ASIN: Polynomial = Polynomial {
    single: &[
        0.16666666,
        0.07500094,
        0.044599403,
        0.031100662,
        0.017149238,
        0.033690847,
    ],
    double: &[
        0.16666666666666669,
        0.07499999999998433,
        0.04464285714635543,
        0.030381944138531247,
        0.02237217294214989,
        0.017352392720869973,
        0.013971212973552933,
        0.011479177415184906,
        0.01032281435018578,
        0.005457506718640358,
        0.01740087944269402,
        -0.014851887071247204,
        0.028757851367421566,
    ],
};
