//! Turns the encodings that editors and spreadsheets save into UTF-8.

use std::io::{self, BufRead, BufReader, Cursor, Read};

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;

use super::with_bare_cr_as_lf;

/// How many leading bytes are looked at to recognise the encoding.
const HEAD_BYTES: usize = 256;
pub(crate) const UTF_8_BOM: &[u8] = b"\xef\xbb\xbf";

/// A whole file as text.
#[derive(Debug)]
pub(crate) struct DecodedText {
    pub(crate) text: String,
    /// Set where the encoding had to be guessed.
    pub(crate) note: Option<String>,
}

/// Why a file is not text.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum TextError {
    #[error("line {line}: this is binary data, not text in UTF-8 or UTF-16")]
    Binary { line: usize },
    #[error("the file starts as UTF-16 but is damaged or cut short; save it again as UTF-8")]
    DamagedUtf16,
}

/// Streams `input` without its byte-order mark, and as UTF-8 if it is UTF-16.
///
/// Other bytes pass untouched. Waits only for the first two bytes, or three after half a mark.
pub(crate) fn decoding_reader(
    mut input: Box<dyn Read + Send>,
) -> io::Result<Box<dyn BufRead + Send>> {
    let mut head = read_head(&mut input)?;
    let encoding = take_encoding(&mut head);
    let unmarked = Cursor::new(head).chain(input);
    if encoding == UTF_8 {
        return Ok(Box::new(BufReader::new(unmarked)));
    }

    let transcoded = DecodeReaderBytesBuilder::new()
        .encoding(Some(encoding))
        .build(unmarked);
    Ok(Box::new(BufReader::new(transcoded)))
}

/// Reads just enough to know a byte-order mark, and whatever else comes with those bytes.
fn read_head(input: &mut dyn Read) -> io::Result<Vec<u8>> {
    let mut head = vec![0; HEAD_BYTES];
    let mut filled = 0;
    while filled < 2 || head[..filled] == UTF_8_BOM[..2] {
        match input.read(&mut head[filled..]) {
            Ok(0) => break,
            Ok(count) => filled += count,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
    head.truncate(filled);
    Ok(head)
}

/// Finds the encoding that `bytes` start in, and removes their byte-order mark if they have one.
fn take_encoding(bytes: &mut Vec<u8>) -> &'static Encoding {
    if let Some((encoding, mark_length)) = Encoding::for_bom(bytes) {
        bytes.drain(..mark_length);
        return encoding;
    }

    let head = &bytes[..bytes.len().min(HEAD_BYTES)];
    if is_mostly_ascii(head, u16::from_le_bytes) {
        UTF_16LE
    } else if is_mostly_ascii(head, u16::from_be_bytes) {
        UTF_16BE
    } else {
        UTF_8
    }
}

/// Whether `head`, read as UTF-16 in this byte order, is mostly ASCII text.
fn is_mostly_ascii(head: &[u8], code_unit: fn([u8; 2]) -> u16) -> bool {
    let (pairs, _) = head.as_chunks::<2>();
    let ascii_count = pairs
        .iter()
        .filter(|&&pair| {
            matches!(
                u8::try_from(code_unit(pair)),
                Ok(b'\t'..=b'\r' | b' '..=b'~')
            )
        })
        .count();
    ascii_count * 2 > pairs.len()
}

/// Decodes a whole file: UTF-8 or UTF-16, or else Windows-1252 with a note that says so.
pub(crate) fn decode(mut bytes: Vec<u8>) -> Result<DecodedText, TextError> {
    let encoding = take_encoding(&mut bytes);
    if encoding != UTF_8 {
        let text = encoding
            .decode_without_bom_handling_and_without_replacement(&bytes)
            .ok_or(TextError::DamagedUtf16)?;
        bytes = text.into_owned().into_bytes();
    }

    if let Some(offset) = bytes.iter().position(|&byte| byte == 0) {
        let line = line_of(&bytes, offset);
        return Err(TextError::Binary { line });
    }

    match String::from_utf8(bytes) {
        Ok(text) => Ok(DecodedText { text, note: None }),
        Err(error) => decode_windows_1252(error.as_bytes(), error.utf8_error().valid_up_to()),
    }
}

fn decode_windows_1252(bytes: &[u8], first_invalid: usize) -> Result<DecodedText, TextError> {
    // Any bytes are valid Windows-1252, so control codes are the only sign of binary data.
    if let Some(offset) = bytes.iter().position(is_never_in_text) {
        let line = line_of(bytes, offset);
        return Err(TextError::Binary { line });
    }

    let (text, _) = WINDOWS_1252.decode_without_bom_handling(bytes);
    let line = line_of(bytes, first_invalid);
    Ok(DecodedText {
        text: text.into_owned(),
        note: Some(format!(
            "line {line} is not UTF-8, so the file was read as Windows-1252; \
             if names look wrong, save it as UTF-8"
        )),
    })
}

/// The control codes other than white space, Ctrl-Z and escape.
fn is_never_in_text(byte: &u8) -> bool {
    matches!(byte, 1..=8 | 14..=25 | 28..=31)
}

fn line_of(bytes: &[u8], offset: usize) -> usize {
    let before = String::from_utf8_lossy(&bytes[..offset]);
    1 + with_bare_cr_as_lf(&before).matches('\n').count()
}

#[cfg(test)]
mod tests {
    use super::*;

    const TEXT: &str = "id,name\n1,Café 🪙\n";

    /// `TEXT` in each Unicode encoding, with and without a byte-order mark.
    fn saved_forms() -> Vec<Vec<u8>> {
        let mut forms = Vec::new();
        for text in [TEXT.to_owned(), format!("\u{feff}{TEXT}")] {
            forms.push(text.encode_utf16().flat_map(u16::to_le_bytes).collect());
            forms.push(text.encode_utf16().flat_map(u16::to_be_bytes).collect());
            forms.push(text.into_bytes());
        }
        forms
    }

    /// Gives one byte a read, and fails where a real pipe would block.
    struct OpenPipe(std::vec::IntoIter<u8>);

    impl Read for OpenPipe {
        fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
            buffer[0] = self.0.next().ok_or(io::ErrorKind::WouldBlock)?;
            Ok(1)
        }
    }

    #[test]
    fn every_unicode_form_decodes_alike() {
        for bytes in saved_forms() {
            let decoded = decode(bytes).unwrap();
            assert_eq!(decoded.text, TEXT);
            assert_eq!(decoded.note, None);
        }
    }

    #[test]
    fn lines_arrive_without_reading_past_them() {
        for bytes in saved_forms() {
            let reader = decoding_reader(Box::new(OpenPipe(bytes.into_iter()))).unwrap();
            let lines: Vec<_> = reader.lines().take(2).map(Result::unwrap).collect();
            assert_eq!(lines, ["id,name", "1,Café 🪙"]);
        }
    }

    #[test]
    fn other_bytes_stream_untouched() {
        for bytes in [
            &b""[..],
            b"x",
            b"\xef\xbb",
            b"\xef\xbbx",
            b"\x1f\x8b\x08\0\0\0",
            b"Caf\xe9",
        ] {
            let mut passed = Vec::new();
            decoding_reader(Box::new(bytes))
                .unwrap()
                .read_to_end(&mut passed)
                .unwrap();
            assert_eq!(passed, bytes);
        }
    }

    #[test]
    fn a_legacy_code_page_is_read_with_a_note() {
        let decoded = decode(b"id\nCaf\xe9 \x80".to_vec()).unwrap();
        assert_eq!(decoded.text, "id\nCafé €");
        assert!(decoded.note.unwrap().starts_with("line 2 is not UTF-8"));
    }

    #[test]
    fn binary_and_damaged_files_are_refused() {
        let refusal = |bytes: &[u8]| decode(bytes.to_vec()).unwrap_err();
        assert_eq!(
            refusal(b"\x89PNG\r\n\x1a\n\0\0\0\r"),
            TextError::Binary { line: 3 }
        );
        assert_eq!(refusal(b"\x84\xa4\x01\x02"), TextError::Binary { line: 1 });
        assert_eq!(refusal(b"\xff\xfea\0b"), TextError::DamagedUtf16);
    }
}
