//! Spreading a seed over the generator's state, by O'Neill's `seed_seq_fe` as NumPy's
//! `SeedSequence` configures it. Neighbouring seeds give unrelated streams.

/// A multiplicative hash whose multiplier changes with every use.
struct Hasher {
    multiplier: u32,
    step: u32,
}

impl Hasher {
    fn hash(&mut self, word: u32) -> u32 {
        let keyed = word ^ self.multiplier;
        self.multiplier = self.multiplier.wrapping_mul(self.step);
        fold(keyed.wrapping_mul(self.multiplier))
    }
}

fn fold(word: u32) -> u32 {
    word ^ (word >> 16)
}

/// The initial state and the stream number for `seed`.
pub(crate) fn expand(seed: u128) -> [u128; 2] {
    let mut hasher = Hasher {
        multiplier: 0x43B0_D7E5,
        step: 0x931E_8875,
    };
    let mut pool = [0, 32, 64, 96].map(|shift| hasher.hash((seed >> shift) as u32));
    for from in 0..4 {
        for to in (0..4).filter(|&to| to != from) {
            let incoming = hasher.hash(pool[from]).wrapping_mul(0x4973_F715);
            pool[to] = fold(pool[to].wrapping_mul(0xCA01_F9DD).wrapping_sub(incoming));
        }
    }
    let mut hasher = Hasher {
        multiplier: 0x8B51_F9DD,
        step: 0x58F3_8DED,
    };
    [(); 2].map(|()| {
        let [a, b, c, d] = pool.map(|word| u128::from(hasher.hash(word)));
        (b << 96) | (a << 64) | (d << 32) | c
    })
}
