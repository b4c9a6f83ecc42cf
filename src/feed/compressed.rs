//! Files that are compressed with zstd. They are read by their content, and written by their name.

use std::io::{self, BufReader, Cursor, Read, Take, Write};
use std::path::Path;

const ZSTD_MAGIC: [u8; 4] = [0x28, 0xb5, 0x2f, 0xfd];
const COMPRESSION_LEVEL: i32 = 3;
/// Recordings shrink about threefold, and tables tenfold.
const LARGEST_RATIO: u64 = 200;
/// Up to this many bytes, a file may decompress at any ratio.
const ALWAYS_ALLOWED: u64 = 64 << 20;

type ByteStream = Box<dyn Read + Send>;

/// Whether a file of this name is to be written compressed.
pub(crate) fn has_zstd_name(path: &Path) -> bool {
    path.extension()
        .is_some_and(|extension| extension.eq_ignore_ascii_case("zst"))
}

/// What it writes is whole only once it is finished.
pub(crate) fn compressor<W: Write>(out: W) -> io::Result<zstd::Encoder<'static, W>> {
    zstd::Encoder::new(out, COMPRESSION_LEVEL)
}

/// The bytes of `input`, decompressed if they are zstd.
pub(crate) fn decompressed(mut input: ByteStream) -> io::Result<ByteStream> {
    let mut magic = Vec::new();
    let mut head = input.by_ref().take(ZSTD_MAGIC.len() as u64);
    head.read_to_end(&mut magic)?;
    let is_compressed = magic == ZSTD_MAGIC;

    let whole: ByteStream = Box::new(Cursor::new(magic).chain(input));
    if !is_compressed {
        return Ok(whole);
    }
    Ok(Box::new(BoundedDecoder {
        decoder: zstd::Decoder::new(whole.take(u64::MAX))?,
        bytes_out: 0,
    }))
}

/// Refuses a decompression bomb: a file that grows far more than any real one.
struct BoundedDecoder {
    /// The `Take` limits nothing. It counts down as the compressed bytes are read.
    decoder: zstd::Decoder<'static, BufReader<Take<ByteStream>>>,
    bytes_out: u64,
}

impl Read for BoundedDecoder {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let bytes_in = u64::MAX - self.decoder.get_ref().get_ref().limit();
        let allowed = bytes_in.saturating_mul(LARGEST_RATIO).max(ALWAYS_ALLOWED);
        if self.bytes_out > allowed {
            return Err(io::Error::other(format!(
                "it decompresses to more than {LARGEST_RATIO} times its size"
            )));
        }

        let count = self.decoder.read(buffer)?;
        self.bytes_out += count as u64;
        Ok(count)
    }
}
