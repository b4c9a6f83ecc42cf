//! Reads a source that may be compressed with zstd, and refuses one that swells beyond any real file.

use std::io::{self, BufReader, Cursor, Read, Take};

const ZSTD_MAGIC: [u8; 4] = [0x28, 0xb5, 0x2f, 0xfd];
/// Recordings shrink about threefold, and tables tenfold.
const LARGEST_RATIO: u64 = 200;
const ALWAYS_ALLOWED: u64 = 64 << 20;

type Input = Box<dyn Read + Send>;

struct Swelling {
    /// What is left of the `Take` counts the compressed bytes.
    decoder: zstd::Decoder<'static, BufReader<Take<Input>>>,
    given: u64,
}

pub(super) fn decompressed(mut input: Input) -> io::Result<Input> {
    let mut magic = Vec::new();
    input
        .by_ref()
        .take(ZSTD_MAGIC.len() as u64)
        .read_to_end(&mut magic)?;
    let is_compressed = magic == ZSTD_MAGIC;
    let whole: Input = Box::new(Cursor::new(magic).chain(input));
    Ok(if is_compressed {
        Box::new(Swelling {
            decoder: zstd::Decoder::new(whole.take(u64::MAX))?,
            given: 0,
        })
    } else {
        whole
    })
}

impl Read for Swelling {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let taken = u64::MAX - self.decoder.get_ref().get_ref().limit();
        if self.given > taken.saturating_mul(LARGEST_RATIO).max(ALWAYS_ALLOWED) {
            return Err(io::Error::other(format!(
                "it decompresses to more than {LARGEST_RATIO} times its size"
            )));
        }
        self.decoder
            .read(buffer)
            .inspect(|count| self.given += *count as u64)
    }
}
