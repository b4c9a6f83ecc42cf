//! Knows the product's own files by how they begin.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use zeroize::Zeroizing;

use super::compressed::decompressed;
use super::recording::FORMAT_NAME;
use crate::text;

/// Enough of a file to know it by.
pub(super) const SNIFFED: u64 = 4096;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Content {
    Recording,
    Export,
    /// Ours, or a signing key from cardano-cli.
    Key,
    Other,
}

impl Content {
    pub(super) fn of_start(start: &[u8]) -> Self {
        let start = start.trim_ascii_start();
        let has = |text: &[u8], mark: &str| {
            text.windows(mark.len())
                .any(|window| window == mark.as_bytes())
        };
        let mut lines = start.split(|byte| *byte == b'\n');
        let head = &start[..start.len().min(200)];
        match lines.next().filter(|first| first.starts_with(b"{")) {
            Some(first) if has(first, FORMAT_NAME) || first.starts_with(b"{\"tick\"") => {
                Self::Recording
            }
            Some(_) if has(&head[..head.len().min(80)], "\"babeltop-block/") => Self::Export,
            Some(_)
                if has(head, "\"babeltop-key/")
                    || (has(head, "\"type\"") && has(head, "SigningKey")) =>
            {
                Self::Key
            }
            _ => Self::Other,
        }
    }

    /// What cannot be read is `Other`.
    pub(crate) fn of_file(path: &Path) -> Self {
        let mut start = Zeroizing::new(Vec::with_capacity(2 * SNIFFED as usize));
        let input = File::open(path)
            .and_then(|file| decompressed(Box::new(file)))
            .and_then(text::decoding_reader);
        // A recording that was cut short ends in an error, and is still known by what came before.
        drop(input.and_then(|input| input.take(SNIFFED).read_to_end(&mut start)));
        Self::of_start(&start)
    }
}
