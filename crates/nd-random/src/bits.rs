//! The stream of random bits, and uniform values drawn from it.

use rand_pcg::Pcg64;
use rand_pcg::rand_core::Rng;

use crate::seed;

/// PCG64, which hands out the low half of a word and then the high half when asked for 32 bits.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Bits {
    pcg: Pcg64,
    spare_half: Option<u32>,
}

impl Bits {
    pub fn new(seed: u128) -> Self {
        let [state, stream] = seed::expand(seed);
        Self {
            pcg: Pcg64::new(state, stream),
            spare_half: None,
        }
    }

    /// The layout is that of [`Generator::to_bytes`](crate::Generator::to_bytes).
    pub fn to_bytes(&self) -> Vec<u8> {
        let increment = (self.pcg.stream() << 1) | 1;
        let words = [self.pcg.state(), increment].map(u128::to_le_bytes);
        let spare = self.spare_half.into_iter().flat_map(u32::to_le_bytes);
        words.into_iter().flatten().chain(spare).collect()
    }

    pub fn from_bytes(bytes: &[u8]) -> Option<Self> {
        let (state, rest) = bytes.split_first_chunk()?;
        let (increment, spare) = rest.split_first_chunk()?;
        let [state, increment] = [*state, *increment].map(u128::from_le_bytes);
        let spare_half = match spare {
            [] => None,
            _ => Some(u32::from_le_bytes(spare.try_into().ok()?)),
        };
        let pcg = Pcg64::from_state(state, increment >> 1);
        (increment % 2 == 1).then_some(Self { pcg, spare_half })
    }

    #[inline]
    pub fn word(&mut self) -> u64 {
        self.pcg.next_u64()
    }

    #[inline]
    pub fn half(&mut self) -> u32 {
        self.spare_half.take().unwrap_or_else(|| {
            let word = self.word();
            self.spare_half = Some((word >> 32) as u32);
            word as u32
        })
    }

    /// Leaves the stream as `count` calls of [`Bits::word`] would, in logarithmic time.
    pub fn skip_words(&mut self, count: usize) {
        self.pcg.advance(count as u128);
    }

    /// Leaves the stream as `count` calls of [`Bits::half`] would, in logarithmic time.
    pub fn skip_halves(&mut self, mut count: usize) {
        if count > 0 && self.spare_half.take().is_some() {
            count -= 1;
        }
        self.skip_words(count / 2);
        if count % 2 == 1 {
            self.half();
        }
    }

    /// A multiple of 2⁻⁵³ in `0.0..1.0`.
    #[inline]
    pub fn unit_f64(&mut self) -> f64 {
        (self.word() >> 11) as f64 / (1_u64 << 53) as f64
    }

    /// A multiple of 2⁻²⁴ in `0.0..1.0`.
    #[inline]
    pub fn unit_f32(&mut self) -> f32 {
        (self.half() >> 8) as f32 / (1 << 24) as f32
    }

    /// Shuffles `items` by Fisher and Yates's method, from the last to the first.
    pub fn shuffle<T>(&mut self, items: &mut [T]) {
        for last in (1..items.len()).rev() {
            items.swap(last, self.index_up_to(last as u64) as usize);
        }
    }

    /// Draws as many bits as `last` has until they are at most `last`, which is not zero.
    #[inline]
    fn index_up_to(&mut self, last: u64) -> u64 {
        let mask = u64::MAX >> last.leading_zeros();
        loop {
            let bits = match u32::try_from(last) {
                Ok(_) => u64::from(self.half()),
                Err(_) => self.word(),
            };
            if bits & mask <= last {
                return bits & mask;
            }
        }
    }
}

/// Unbiased integers in `0..=last`, by Lemire's method: the high half of a product, redrawn in the
/// rare cases that its low half shows to be surplus.
pub(crate) struct Bounded {
    last: u64,
    /// The bits in each draw.
    width: u32,
    /// Low halves under this are redrawn.
    surplus: u64,
    /// Bits left over from a draw of 32, and how many there are.
    spare: u32,
    spare_width: u32,
}

impl Bounded {
    /// For a dtype of `dtype_bits`, which is 1 for bool.
    pub fn new(last: u64, dtype_bits: u32) -> Self {
        let width = match u32::try_from(last) {
            Ok(_) => dtype_bits.min(32),
            Err(_) => 64,
        };
        Self {
            last,
            width,
            surplus: ((1_u128 << width) % (u128::from(last) + 1)) as u64,
            spare: 0,
            spare_width: 0,
        }
    }

    pub fn fill(&mut self, bits: &mut Bits, out: &mut [u64]) {
        let (last, width, surplus) = (self.last, self.width, self.surplus);
        match width {
            _ if last == 0 => out.fill(0),
            64 => fill_scaled(out, last, 64, surplus, || bits.word()),
            32 => fill_scaled(out, last, 32, surplus, || bits.half().into()),
            _ => fill_scaled(out, last, width, surplus, || {
                self.fraction_of_half(bits).into()
            }),
        }
    }

    #[inline]
    fn fraction_of_half(&mut self, bits: &mut Bits) -> u32 {
        if self.spare_width == 0 {
            (self.spare, self.spare_width) = (bits.half(), 32);
        }
        let fraction = self.spare & ((1 << self.width) - 1);
        self.spare >>= self.width;
        self.spare_width -= self.width;
        fraction
    }
}

#[inline(always)]
fn fill_scaled(
    out: &mut [u64],
    last: u64,
    width: u32,
    surplus: u64,
    mut draw: impl FnMut() -> u64,
) {
    let low_half = u64::MAX >> (64 - width);
    out.fill_with(|| {
        loop {
            let bits = u128::from(draw());
            let product = bits * u128::from(last) + bits;
            if product as u64 & low_half >= surplus {
                return (product >> width) as u64;
            }
        }
    });
}
