//! Tests of `nd-math` beyond its conformance cases, which are small.

mod accuracy;
mod along_an_axis;
mod closures;
mod division;
mod layouts;
mod special_cases;

/// A seeded source of bits (xorshift).
struct Bits(u64);

impl Bits {
    fn new() -> Self {
        Self(0x9E37_79B9_7F4A_7C15)
    }

    fn next(&mut self) -> u64 {
        self.0 ^= self.0 << 13;
        self.0 ^= self.0 >> 7;
        self.0 ^= self.0 << 17;
        self.0
    }

    fn below(&mut self, limit: usize) -> usize {
        (self.next() >> 11) as usize % limit
    }

    /// Uniform in `-1.0..1.0`.
    fn signed_unit(&mut self) -> f64 {
        (self.next() as i64) as f64 / 2_f64.powi(63)
    }
}
