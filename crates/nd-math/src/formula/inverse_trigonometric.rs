//! Inverse trigonometric functions: whole eighths of a turn plus a small angle.

use super::polynomial::{ASIN, ATAN};
use super::trigonometric::half_pi;
use super::{Binary, FormulaFloat, Unary};

/// `eighths · π/4 + rest`.
#[derive(Clone, Copy)]
struct Angle<T> {
    eighths: T,
    rest: T,
}

impl<T: FormulaFloat> Angle<T> {
    /// The angle of the point `(x, y)` in the first quadrant. `x + y` must be positive and finite.
    #[inline(always)]
    fn of_point(x: T, y: T) -> Self {
        let steep = y > x;
        let (small, large) = if steep { (x, y) } else { (y, x) };
        // Turning the point by an eighth keeps the tangent within ½, and the difference is exact.
        let turned = small + small > large;
        let t =
            if turned { small - large } else { small } / if turned { small + large } else { large };
        let z = t * t;
        let eighths = if turned { T::one() } else { T::zero() };
        Self {
            eighths,
            rest: ATAN.at(z).mul_add(z * t, t),
        }
        .subtracted_if(steep, 2.0)
    }

    /// The arcsine of `|x|`.
    #[inline(always)]
    fn of_sine(x: T) -> Self {
        let (magnitude, half) = (x.abs(), T::of(0.5));
        // Above ½, `asin x = π/2 - 2 asin √((1 - x) / 2)`.
        let high = magnitude > half;
        let z = if high {
            magnitude.mul_add(-half, half)
        } else {
            x * x
        };
        let t = if high {
            T::of(2.0) * z.sqrt()
        } else {
            magnitude
        };
        Self {
            eighths: T::zero(),
            rest: ASIN.at(z).mul_add(z * t, t),
        }
        .subtracted_if(high, 2.0)
    }

    /// `eighths · π/4` less this angle if `condition` holds, or else this angle.
    #[inline(always)]
    fn subtracted_if(self, condition: bool, eighths: f64) -> Self {
        Self {
            eighths: if condition {
                T::of(eighths) - self.eighths
            } else {
                self.eighths
            },
            rest: if condition { -self.rest } else { self.rest },
        }
    }

    #[inline(always)]
    fn radians(self) -> T {
        let [high, low, _] = half_pi::<T>();
        let half = T::of(0.5);
        self.eighths
            .mul_add(high * half, self.eighths.mul_add(low * half, self.rest))
    }
}

pub(crate) struct Asin;

impl Unary for Asin {
    #[inline(always)]
    fn formula<T: FormulaFloat>(x: T) -> T {
        Angle::of_sine(x).radians().copysign(x)
    }

    fn scalar(x: f64) -> f64 {
        x.asin()
    }
}

pub(crate) struct Acos;

impl Unary for Acos {
    #[inline(always)]
    fn formula<T: FormulaFloat>(x: T) -> T {
        let of_magnitude = Angle::of_sine(x).subtracted_if(true, 2.0);
        of_magnitude.subtracted_if(x < T::zero(), 4.0).radians()
    }

    fn scalar(x: f64) -> f64 {
        x.acos()
    }
}

pub(crate) struct Atan;

impl Unary for Atan {
    #[inline(always)]
    fn formula<T: FormulaFloat>(x: T) -> T {
        Angle::of_point(T::one(), x.abs()).radians().copysign(x)
    }

    fn scalar(x: f64) -> f64 {
        x.atan()
    }
}

/// The arguments are `y`, then `x`.
pub(crate) struct Atan2;

impl Binary for Atan2 {
    #[inline(always)]
    fn formula<T: FormulaFloat>(y: T, x: T) -> T {
        let origin = (x == T::zero()) & (y == T::zero());
        let angle = Angle::of_point(if origin { T::one() } else { x.abs() }, y.abs());
        angle
            .subtracted_if(x.is_sign_negative(), 4.0)
            .radians()
            .copysign(y)
    }

    #[inline(always)]
    fn covers<T: FormulaFloat>(y: T, x: T) -> bool {
        x.abs() + y.abs() != T::infinity()
    }

    fn scalar(y: f64, x: f64) -> f64 {
        y.atan2(x)
    }
}
