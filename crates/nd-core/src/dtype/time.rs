//! Units of `datetime64` and `timedelta64`, and the calendar behind them.

use std::fmt;
use std::str::FromStr;

use crate::error::{Error, Result, error};

/// The value that stands for "not a time".
pub(crate) const NAT: i64 = i64::MIN;

pub(crate) const ATTOS_PER_SECOND: i128 = 1_000_000_000_000_000_000;
pub(crate) const ATTOS_PER_DAY: i128 = 86_400 * ATTOS_PER_SECOND;

/// NumPy's units, coarsest first, with their length: in months for the first two, which follow
/// the calendar, and in attoseconds for the rest.
const BASES: [(&str, i128); 14] = [
    ("Y", 12),
    ("M", 1),
    ("W", 7 * ATTOS_PER_DAY),
    ("D", ATTOS_PER_DAY),
    ("h", 3600 * ATTOS_PER_SECOND),
    ("m", 60 * ATTOS_PER_SECOND),
    ("s", ATTOS_PER_SECOND),
    ("ms", 1_000_000_000_000_000),
    ("us", 1_000_000_000_000),
    ("ns", 1_000_000_000),
    ("ps", 1_000_000),
    ("fs", 1_000),
    ("as", 1),
    ("generic", 1),
];

/// The unit of a datetime or timedelta dtype. Any of NumPy's parses, such as `"ps"` or `"15m"`.
///
/// ```
/// use nd_core::{DType, TimeUnit};
///
/// assert_eq!(DType::DateTime(TimeUnit::DAY).to_string(), "datetime64[D]");
/// assert_eq!("15m".parse::<TimeUnit>()?.to_string(), "15m");
/// # Ok::<(), nd_core::Error>(())
/// ```
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
// Packed, a `DType` fits one register, which shows in the time of a tiny call.
#[repr(Rust, packed)]
pub struct TimeUnit {
    base: u8,
    count: u32,
}

impl TimeUnit {
    /// A calendar year.
    pub const YEAR: Self = Self::one(0);
    /// A calendar month.
    pub const MONTH: Self = Self::one(1);
    /// Seven days.
    pub const WEEK: Self = Self::one(2);
    /// 86,400 seconds.
    pub const DAY: Self = Self::one(3);
    /// An hour.
    pub const HOUR: Self = Self::one(4);
    /// A minute.
    pub const MINUTE: Self = Self::one(5);
    /// A second.
    pub const SECOND: Self = Self::one(6);
    /// A millisecond.
    pub const MILLISECOND: Self = Self::one(7);
    /// A microsecond.
    pub const MICROSECOND: Self = Self::one(8);
    /// A nanosecond.
    pub const NANOSECOND: Self = Self::one(9);
    /// No unit yet: it takes that of whatever it is combined with.
    pub const GENERIC: Self = Self::one(13);

    const fn one(base: u8) -> Self {
        Self { base, count: 1 }
    }

    /// This unit without its multiplier.
    pub(crate) fn base(self) -> Self {
        Self::one(self.base)
    }

    pub(crate) fn is_generic(self) -> bool {
        self == Self::GENERIC
    }

    pub(crate) fn is_calendar(self) -> bool {
        self.base <= Self::MONTH.base
    }

    /// Whether a duration in this unit is an exact ratio of one in `other`.
    pub(crate) fn measures_like(self, other: Self) -> bool {
        !other.is_generic() && self.is_calendar() == other.is_calendar()
    }

    /// The length in months for calendar units, else in attoseconds.
    pub(crate) fn length(self) -> i128 {
        BASES[usize::from(self.base)].1 * i128::from(self.count)
    }

    /// The coarsest unit in which values of both are whole.
    pub(crate) fn common(self, other: Self) -> Option<Self> {
        let (coarse, fine) = if self.base <= other.base {
            (self, other)
        } else {
            (other, self)
        };
        if fine.is_generic() {
            return Some(coarse);
        }
        let coarse = if coarse.measures_like(fine) {
            coarse
        } else {
            Self::DAY
        };
        let base = Self::one(coarse.base.max(fine.base));
        let count = gcd(coarse.length(), fine.length()) / base.length();
        Some(Self {
            count: count.try_into().ok()?,
            ..base
        })
    }

    /// Expresses `value` of this unit in `target`, rounding down. What does not fit becomes NaT.
    pub(crate) fn convert(self, value: i64, target: Self) -> i64 {
        if value == NAT || self.is_generic() || self == target {
            return value;
        }
        let value = i128::from(value);
        let converted = match (self.is_calendar(), target.is_calendar()) {
            (true, false) => rescale(
                days_from_months(value * self.length()),
                ATTOS_PER_DAY,
                target.length(),
            ),
            (false, true) => rescale(value, self.length(), ATTOS_PER_DAY)
                .filter(|days| i64::try_from(*days).is_ok())
                .map(|days| months_and_day(days).0.div_euclid(target.length())),
            _ => rescale(value, self.length(), target.length()),
        };
        converted
            .and_then(|value| value.try_into().ok())
            .unwrap_or(NAT)
    }
}

fn gcd(a: i128, b: i128) -> i128 {
    if b == 0 { a } else { gcd(b, a % b) }
}

fn rescale(value: i128, from: i128, to: i128) -> Option<i128> {
    let shared = gcd(from, to);
    Some(value.checked_mul(from / shared)?.div_euclid(to / shared))
}

/// Days from 1970-01-01 to the first day of the month that is `months` after January 1970.
fn days_from_months(months: i128) -> i128 {
    const DAYS_BEFORE: [i128; 12] = [0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334];
    let leap_days_through =
        |year: i128| year.div_euclid(4) - year.div_euclid(100) + year.div_euclid(400);
    let (years, month) = (months.div_euclid(12), months.rem_euclid(12) as usize);
    let last_february = 1969 + years + i128::from(month >= 2);
    365 * years + DAYS_BEFORE[month] + leap_days_through(last_february) - leap_days_through(1969)
}

/// The months since January 1970, and the days into that month, of a day since 1970-01-01.
pub(crate) fn months_and_day(days: i128) -> (i128, i128) {
    // 400 years have 4,800 months and 146,097 days, so this guess is at most two months late.
    let mut months = (days * 4800).div_euclid(146_097) + 1;
    while days_from_months(months) > days {
        months -= 1;
    }
    (months, days - days_from_months(months))
}

impl fmt::Display for TimeUnit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.count != 1 {
            write!(f, "{}", { self.count })?;
        }
        f.write_str(BASES[usize::from(self.base)].0)
    }
}

impl fmt::Debug for TimeUnit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl FromStr for TimeUnit {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let name = text.trim_start_matches(|c: char| c.is_ascii_digit());
        let count = match &text[..text.len() - name.len()] {
            "" => Some(1),
            digits => digits
                .parse()
                .ok()
                .filter(|&count| count > 0 && name != "generic"),
        };
        let base = BASES.iter().position(|&(known, _)| known == name);
        base.zip(count)
            .map(|(base, count)| Self {
                base: base as u8,
                count,
            })
            .ok_or_else(|| {
                error!(
                    DType,
                    "{text:?} is not a time unit such as \"D\", \"ns\" or \"15m\""
                )
            })
    }
}
