//! BLAKE3 in plain Rust, for builds in which only dev mode hashes.
//!
//! The blake3 crate needs a C compiler for the target. Its feature `pure` needs none, but would
//! slow every other user of that crate in the program, and cannot be combined with its feature
//! `neon`.

const BLOCK_LEN: usize = 64;
const CHUNK_LEN: usize = 1024;

const CHUNK_START: u32 = 1;
const CHUNK_END: u32 = 2;
const PARENT: u32 = 4;
const ROOT: u32 = 8;

const IV: [u32; 8] = [
    0x6A09E667, 0xBB67AE85, 0x3C6EF372, 0xA54FF53A, 0x510E527F, 0x9B05688C, 0x1F83D9AB, 0x5BE0CD19,
];

pub(super) fn hash(content: &[u8]) -> [u8; 32] {
    let words = subtree(content, 0, ROOT);
    std::array::from_fn(|index| words[index / 4].to_le_bytes()[index % 4])
}

/// The chaining value of `content`, whose first chunk has the number `counter`.
fn subtree(content: &[u8], counter: u64, root: u32) -> [u32; 8] {
    if content.len() <= CHUNK_LEN {
        return chunk(content, counter, root);
    }
    let (left, right) = content.split_at(content.len().next_power_of_two() / 2);
    let children =
        [subtree(left, counter, 0), subtree(right, counter + (left.len() / CHUNK_LEN) as u64, 0)];
    let message = std::array::from_fn(|index| children[index / 8][index % 8]);
    compress(IV, message, 0, BLOCK_LEN, PARENT | root)
}

fn chunk(mut content: &[u8], counter: u64, root: u32) -> [u32; 8] {
    let (mut value, mut flags) = (IV, CHUNK_START);
    while content.len() > BLOCK_LEN {
        value = compress(value, words(&content[..BLOCK_LEN]), counter, BLOCK_LEN, flags);
        (content, flags) = (&content[BLOCK_LEN..], 0);
    }
    compress(value, words(content), counter, content.len(), flags | CHUNK_END | root)
}

fn words(block: &[u8]) -> [u32; 16] {
    let mut padded = [[0; 4]; 16];
    padded.as_flattened_mut()[..block.len()].copy_from_slice(block);
    padded.map(u32::from_le_bytes)
}

fn compress(value: [u32; 8], mut m: [u32; 16], counter: u64, len: usize, flags: u32) -> [u32; 8] {
    let mut v = [0; 16];
    v[..8].copy_from_slice(&value);
    v[8..12].copy_from_slice(&IV[..4]);
    v[12..].copy_from_slice(&[counter as u32, (counter >> 32) as u32, len as u32, flags]);

    // A macro, because dev mode is not optimised, and calls would be most of its work.
    macro_rules! mix {
        ($($a:literal $b:literal $c:literal $d:literal with $x:literal $y:literal;)*) => {$(
            v[$a] = v[$a].wrapping_add(v[$b]).wrapping_add(m[$x]);
            v[$d] = (v[$d] ^ v[$a]).rotate_right(16);
            v[$c] = v[$c].wrapping_add(v[$d]);
            v[$b] = (v[$b] ^ v[$c]).rotate_right(12);
            v[$a] = v[$a].wrapping_add(v[$b]).wrapping_add(m[$y]);
            v[$d] = (v[$d] ^ v[$a]).rotate_right(8);
            v[$c] = v[$c].wrapping_add(v[$d]);
            v[$b] = (v[$b] ^ v[$c]).rotate_right(7);
        )*};
    }
    for _ in 0..7 {
        mix! {
            0 4 8 12 with 0 1;
            1 5 9 13 with 2 3;
            2 6 10 14 with 4 5;
            3 7 11 15 with 6 7;
            0 5 10 15 with 8 9;
            1 6 11 12 with 10 11;
            2 7 8 13 with 12 13;
            3 4 9 14 with 14 15;
        }
        m = [
            m[2], m[6], m[3], m[10], m[7], m[0], m[4], m[13], m[1], m[11], m[12], m[5], m[9],
            m[14], m[15], m[8],
        ];
    }
    std::array::from_fn(|index| v[index] ^ v[index + 8])
}

#[cfg(all(test, feature = "blake3"))]
mod tests {
    #[test]
    fn it_agrees_with_the_blake3_crate_around_every_boundary() {
        let mut content = vec![0; 70_000];
        fastrand::Rng::with_seed(1).fill(&mut content);
        let chunks = (1..=17).chain([31, 32, 33, 64, 65]).map(|count| count * 1024);
        for len in (0..200).chain(chunks.flat_map(|len| [len - 1, len, len + 1])) {
            assert_eq!(blake3::hash(&content[..len]), super::hash(&content[..len]), "{len} bytes");
        }
    }
}
