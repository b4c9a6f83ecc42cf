//! Opens a source, and knows it by its content.

use std::fs::File;
use std::io::{self, BufRead, Cursor, Read};

use super::cardano::{Mirror, files};
use super::compressed::decompressed;
use super::content::{Content, SNIFFED};
use super::recording::{Item, Reader};
use super::table::{Table, has_header, is_json, read_csv, read_problem};
use super::{CardanoOptions, Client, FeedError, Header, HttpError, Located, Source, Url};
use crate::{tasks, text};

const DEMO: &[u8] = include_bytes!("../../sample-data/busy-market.jsonl");
const LARGEST_TABLE: u64 = 1 << 30;

pub(crate) type Events = Box<dyn Iterator<Item = Result<Item, FeedError>> + Send>;

pub(crate) enum Feed {
    /// With the text that it was read from, for a recording of it.
    Table(Box<Table>, String),
    Recording(Header, Events),
}

/// What Cardano's files mean depends on the sources beside them.
pub(super) enum Opened {
    Feed(Feed),
    Cardano(files::FileEntries),
}

impl Source {
    /// A server gives one snapshot.
    pub(crate) fn open(&self, options: &CardanoOptions) -> Result<Feed, FeedError> {
        Feed::open(std::slice::from_ref(self), options)
    }

    pub(super) fn read(&self, options: &CardanoOptions) -> Result<Opened, FeedError> {
        match self {
            Self::Demo => self.read_bytes(Box::new(DEMO), options),
            Self::StandardInput => self.read_bytes(Box::new(io::stdin()), options),
            Self::File(path) => {
                let file = File::open(path).map_err(|error| self.error(error))?;
                self.read_bytes(Box::new(file), options)
            }
            Self::Url(url) => {
                let events = snapshot_of_server(url).map_err(|error| self.error(error))?;
                Ok(self.as_snapshot(events))
            }
            Self::Node(endpoint) => {
                let mut mirror = Mirror::new(endpoint, self.name(), options)?;
                Ok(self.as_snapshot(tasks::wait(mirror.snapshot())?))
            }
        }
    }

    fn as_snapshot(&self, events: Vec<Located>) -> Opened {
        let header = Header::new(format!("A snapshot of {}", self.name()), false);
        Opened::Feed(Feed::Recording(header, as_events(events)))
    }

    /// It looks no further than it must, since a pipe may not have more yet.
    fn read_bytes(
        &self,
        bytes: Box<dyn Read + Send>,
        options: &CardanoOptions,
    ) -> Result<Opened, FeedError> {
        let unreadable = |error: io::Error| self.error(error);
        let bytes = decompressed(bytes).map_err(unreadable)?;
        let mut input = text::decoding_reader(bytes).map_err(unreadable)?;
        if files::is_cbor(input.fill_buf().map_err(unreadable)?) {
            let contents = files::read_raw(self.name(), input, options.era_tag)?;
            return Ok(Opened::Cardano(contents));
        }

        let mut start = self.read_first_line(&mut input)?;
        let mut is_cardano = false;
        if Content::of_start(&start) != Content::Recording {
            // This reads on past any comments, below which a recording may yet begin.
            is_cardano = files::is_text(&mut start, &mut input).map_err(unreadable)?;
        }
        if !is_cardano && Content::of_start(&start) == Content::Recording {
            return self.read_recording(Cursor::new(start).chain(input), options);
        }

        self.refuse_other_files(&start)?;
        let input = Cursor::new(start).chain(input);
        if is_cardano {
            let contents = files::read_text(self.name(), Box::new(input), options.era_tag);
            return Ok(Opened::Cardano(contents));
        }
        self.read_table(input, options)
    }

    /// With the blank lines before it. A very long line is cut.
    fn read_first_line(&self, input: &mut impl BufRead) -> Result<Vec<u8>, FeedError> {
        let mut start = Vec::new();
        while start.trim_ascii().is_empty() {
            let read = input.by_ref().take(SNIFFED).read_until(b'\n', &mut start);
            if read.map_err(|error| self.error(error))? == 0 {
                return Err(self.error("it is empty"));
            }
            if start.len() as u64 > 2 * SNIFFED {
                let cause = format!("it begins with more than {SNIFFED} blank bytes");
                return Err(self.error(cause));
            }
        }
        Ok(start)
    }

    fn refuse_other_files(&self, start: &[u8]) -> Result<(), FeedError> {
        let sniffed = &start[..start.len().min(SNIFFED as usize)];
        let cause = match Content::of_start(sniffed) {
            Content::Export => {
                "this is an exported block, not a source; `babeltop verify` reads those"
            }
            Content::Key => "this is a key, not a source; give it with --key",
            Content::Recording | Content::Other => return Ok(()),
        };
        Err(self.error(cause))
    }

    fn read_recording(
        &self,
        input: impl BufRead + Send + 'static,
        options: &CardanoOptions,
    ) -> Result<Opened, FeedError> {
        let (header, reader) = Reader::open(self.name(), Box::new(input))?;
        match &header.table {
            Some(table) => self.read_table(table.as_bytes(), options),
            None => Ok(Opened::Feed(Feed::Recording(header, Box::new(reader)))),
        }
    }

    fn read_table(&self, input: impl Read, options: &CardanoOptions) -> Result<Opened, FeedError> {
        let mut bytes = Vec::new();
        let read = input.take(LARGEST_TABLE + 1).read_to_end(&mut bytes);
        read.map_err(|error| self.error(error))?;
        if bytes.len() as u64 > LARGEST_TABLE {
            return Err(self.error("a table may not be larger than 1 GiB"));
        }
        let decoded = text::decode(bytes).map_err(|error| self.error(error))?;
        self.refuse_other_files(decoded.text.as_bytes())?;

        let is_json = is_json(&decoded.text);
        if !is_json
            && !has_header(&decoded.text)
            && let Some(list) = files::hex_column(&decoded.text)
        {
            let contents = files::read_text(self.name(), Cursor::new(list), options.era_tag);
            return Ok(Opened::Cardano(contents));
        }

        let read = if is_json { read_problem } else { read_csv };
        let mut table = read(&decoded.text).map_err(|error| self.error(error))?;
        table.notes.extend(decoded.note);
        for note in &mut table.notes {
            *note = format!("{}: {note}", self.name());
        }
        Ok(Opened::Feed(Feed::Table(Box::new(table), decoded.text)))
    }
}

fn snapshot_of_server(url: &Url) -> Result<Vec<Located>, HttpError> {
    tasks::wait(Client::new(url)?.snapshot_once())
}

pub(crate) fn as_events(events: Vec<Located>) -> Events {
    let items = events.into_iter().map(Box::new).map(Item::Event);
    Box::new(items.map(Ok))
}
