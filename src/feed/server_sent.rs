//! Reads server-sent events from bytes that come in any pieces.

/// Twice the hex of the largest transaction.
const LARGEST_EVENT: usize = 64 << 10;
const BYTE_ORDER_MARK: &[u8] = b"\xef\xbb\xbf";

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[error("an event is larger than {LARGEST_EVENT} bytes")]
pub(super) struct EventTooLarge;

#[derive(Default)]
pub(super) struct EventReader {
    unread: Vec<u8>,
    /// The data of the event so far, with a newline after each of its lines.
    data: Vec<u8>,
}

impl EventReader {
    pub(super) fn push(&mut self, bytes: &[u8]) {
        self.unread.extend_from_slice(bytes);
    }

    /// The data of the next event, if that is whole. Comments and the other fields are passed over.
    pub(super) fn next_event(&mut self) -> Result<Option<Vec<u8>>, EventTooLarge> {
        while let Some(line) = self.next_line()? {
            let unmarked = line.strip_prefix(BYTE_ORDER_MARK).unwrap_or(&line);
            if let Some(value) = unmarked.strip_prefix(b"data:") {
                self.data.extend(value.strip_prefix(b" ").unwrap_or(value));
                self.data.push(b'\n');
            } else if line.is_empty() && !self.data.is_empty() {
                self.data.pop();
                return Ok(Some(std::mem::take(&mut self.data)));
            }
        }
        Ok(None)
    }

    /// The next whole line, without its ending.
    fn next_line(&mut self) -> Result<Option<Vec<u8>>, EventTooLarge> {
        let end = self.unread.iter().position(|byte| *byte == b'\n');
        if self.data.len() + end.unwrap_or(self.unread.len()) >= LARGEST_EVENT {
            return Err(EventTooLarge);
        }
        let Some(end) = end else {
            return Ok(None);
        };
        let line = &self.unread[..end];
        let line = line.strip_suffix(b"\r").unwrap_or(line).to_vec();
        self.unread.drain(..=end);
        Ok(Some(line))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_whole_events_are_read_whatever_stands_between_them() {
        let stream = "\u{feff}data:00\n\n: alive\n\nid: 7\r\nevent: offer\r\n\
                      data: 01\r\n\r\ndata: 02\n";
        for piece_size in [1, 7, stream.len()] {
            let mut reader = EventReader::default();
            let mut events = Vec::new();
            for piece in stream.as_bytes().chunks(piece_size) {
                reader.push(piece);
                while let Some(event) = reader.next_event().unwrap() {
                    events.push(event);
                }
            }
            assert_eq!(events, [b"00", b"01"]);
        }
    }

    #[test]
    fn an_endless_line_or_event_is_not_kept() {
        for piece in ["a", "data: 00\n"] {
            let mut reader = EventReader::default();
            reader.push(piece.repeat(LARGEST_EVENT).as_bytes());
            assert_eq!(reader.next_event(), Err(EventTooLarge));
        }
    }
}
