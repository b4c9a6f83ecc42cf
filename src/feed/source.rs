//! Opens a source, and knows it by its content.

use std::fs::File;
use std::io::{self, BufRead, Cursor, Read, Seek};
use std::os::fd::AsFd;
use std::os::unix::fs::FileTypeExt;
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::sync::Arc;

use super::cardano::{Endpoint, Mirror, files};
use super::client::patiently;
use super::compressed::decompressed;
use super::content::{Content, SNIFFED};
use super::recording::{Item, Reader};
use super::table::{Table, has_header, read_csv, read_problem};
use super::{CardanoOptions, Client, FeedError, Header, Located, Origin, Url, live};
use crate::text;

const DEMO: &[u8] = include_bytes!("../../sample-data/busy-market.jsonl");
const LARGEST_TABLE: u64 = 1 << 30;
const SOCKET_VARIABLE: &str = "CARDANO_NODE_SOCKET_PATH";

pub(crate) type Events = Box<dyn Iterator<Item = Result<Item, FeedError>> + Send>;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Source {
    Demo,
    StandardInput,
    File(PathBuf),
    Url(Url),
    /// A Cardano node.
    Node(Endpoint),
}

pub(crate) enum Feed {
    /// With the text that it was read from, for a recording of it.
    Table(Box<Table>, String),
    Recording(Header, Events),
}

/// What Cardano's files mean depends on the sources beside them.
pub(super) enum Opened {
    Feed(Feed),
    Cardano(files::Contents),
}

impl FromStr for Source {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let scheme = text
            .split_once("://")
            .map(|(scheme, _)| scheme.trim().to_ascii_lowercase());
        match (text, scheme.as_deref()) {
            ("-", _) => Ok(Self::StandardInput),
            ("node", _) => {
                match std::env::var_os(SOCKET_VARIABLE).filter(|path| !path.is_empty()) {
                    Some(path) => Ok(Self::Node(Endpoint::Socket(path.into()))),
                    None => Err(format!(
                        "`node` stands for {SOCKET_VARIABLE}, which is not set"
                    )),
                }
            }
            (_, Some("ws" | "wss")) => match reqwest::Url::parse(text.trim()) {
                Ok(url) => Ok(Self::Node(Endpoint::Ogmios(Url(url)))),
                Err(error) => Err(format!("not a URL such as `ws://127.0.0.1:1337`: {error}")),
            },
            (_, Some("http" | "https")) => text.parse().map(Self::Url),
            (_, Some(_)) => text
                .parse()
                .map(Self::Url)
                .map_err(|cause| cause + ", or for Ogmios with ws:// or wss://"),
            _ if is_socket(text.as_ref()) => Ok(Self::Node(Endpoint::Socket(text.into()))),
            _ => Ok(Self::File(text.into())),
        }
    }
}

/// Some programs make a child's standard input a socket, and that is no node.
fn is_socket(path: &Path) -> bool {
    !["/dev/stdin", "/dev/fd"]
        .iter()
        .any(|own| path.starts_with(own))
        && path
            .metadata()
            .is_ok_and(|found| found.file_type().is_socket())
}

impl Source {
    /// Safe to print.
    pub(crate) fn name(&self) -> Arc<str> {
        match self {
            Self::Demo => "demo market".into(),
            Self::StandardInput => "standard input".into(),
            Self::File(path) | Self::Node(Endpoint::Socket(path)) => {
                text::clean(&path.to_string_lossy(), 400).into()
            }
            Self::Url(url) | Self::Node(Endpoint::Ogmios(url)) => url.to_string().into(),
        }
    }

    /// The name without its folders.
    pub(crate) fn short_name(&self) -> String {
        match self {
            Self::File(path) | Self::Node(Endpoint::Socket(path)) => {
                text::clean(&path.file_name().unwrap_or_default().to_string_lossy(), 60)
            }
            _ => self.name().to_string(),
        }
    }

    /// Whether all of it is there now, as it is not in a pipe or on a server.
    pub(crate) fn is_stored(&self) -> bool {
        match self {
            Self::Demo => true,
            Self::StandardInput => io::stdin()
                .as_fd()
                .try_clone_to_owned()
                .is_ok_and(|fd| File::from(fd).stream_position().is_ok()),
            Self::File(path) => path
                .metadata()
                .map_or(true, |found| found.is_file() || found.is_dir()),
            Self::Url(_) | Self::Node(_) => false,
        }
    }

    /// A server gives one snapshot.
    pub(crate) fn open(&self, options: &CardanoOptions) -> Result<Feed, FeedError> {
        Feed::open(std::slice::from_ref(self), options)
    }

    pub(super) fn read(&self, options: &CardanoOptions) -> Result<Opened, FeedError> {
        let bytes: io::Result<Box<dyn Read + Send>> = match self {
            Self::Demo => Ok(Box::new(DEMO)),
            Self::StandardInput => Ok(Box::new(io::stdin())),
            Self::File(path) => File::open(path).map(|file| Box::new(file) as _),
            Self::Url(url) => {
                let client = Client::new(url).map_err(|error| self.error(error))?;
                let page = patiently(|| client.snapshot()).map_err(|error| self.error(error))?;
                return Ok(Opened::Feed(self.snapshot(live::located(&client, page))));
            }
            Self::Node(endpoint) => {
                return Ok(Opened::Feed(self.snapshot(
                    Mirror::new(endpoint, self.name(), options)?.snapshot()?,
                )));
            }
        };
        let mut input = bytes
            .and_then(decompressed)
            .and_then(text::decoding_reader)
            .map_err(|error| self.error(error))?;
        if files::is_cbor(input.fill_buf().map_err(|error| self.error(error))?) {
            return files::read_raw(self.name(), input, options.era_tag).map(Opened::Cardano);
        }
        let mut start = Vec::new();
        while start.trim_ascii().is_empty() {
            if input
                .by_ref()
                .take(SNIFFED)
                .read_until(b'\n', &mut start)
                .map_err(|error| self.error(error))?
                == 0
            {
                return Err(self.error("it is empty"));
            }
            if start.len() as u64 > 2 * SNIFFED {
                return Err(self.error(format_args!(
                    "it begins with more than {SNIFFED} blank bytes"
                )));
            }
        }
        let is_recording = Content::of_start(&start) == Content::Recording;
        let is_cardano = !is_recording
            && files::is_text(&mut start, &mut input).map_err(|error| self.error(error))?;
        self.refuse_other_files(&start)?;
        let input = Box::new(Cursor::new(start).chain(input));
        if is_cardano {
            return Ok(Opened::Cardano(files::read_text(
                self.name(),
                input,
                options.era_tag,
            )));
        }
        if !is_recording {
            return self.read_table(input, options);
        }
        match Reader::open(self.name(), input)? {
            (
                Header {
                    table: Some(text), ..
                },
                _,
            ) => self.read_table(text.as_bytes(), options),
            (header, reader) => Ok(Opened::Feed(Feed::Recording(header, Box::new(reader)))),
        }
    }

    fn refuse_other_files(&self, start: &[u8]) -> Result<(), FeedError> {
        match Content::of_start(&start[..start.len().min(SNIFFED as usize)]) {
            Content::Export => Err(self
                .error("this is an exported block, not a source; `babeltop verify` reads those")),
            Content::Key => Err(self.error("this is a key, not a source; give it with --key")),
            Content::Recording | Content::Other => Ok(()),
        }
    }

    fn snapshot(&self, events: Vec<Located>) -> Feed {
        Feed::Recording(
            Header::new(format!("A snapshot of {}", self.name()), false),
            as_events(events),
        )
    }

    fn read_table(&self, input: impl Read, options: &CardanoOptions) -> Result<Opened, FeedError> {
        let mut bytes = Vec::new();
        if input
            .take(LARGEST_TABLE + 1)
            .read_to_end(&mut bytes)
            .map_err(|error| self.error(error))? as u64
            > LARGEST_TABLE
        {
            return Err(self.error("a table may not be larger than 1 GiB"));
        }
        let decoded = text::decode(bytes).map_err(|error| self.error(error))?;
        self.refuse_other_files(decoded.text.as_bytes())?;
        let is_json = decoded.text.trim_start().starts_with(['{', '[']);
        if let Some(list) = (!is_json && !has_header(&decoded.text))
            .then(|| files::hex_column(&decoded.text))
            .flatten()
        {
            return Ok(Opened::Cardano(files::read_text(
                self.name(),
                Cursor::new(list),
                options.era_tag,
            )));
        }
        let read = if is_json { read_problem } else { read_csv };
        let mut table = read(&decoded.text).map_err(|error| self.error(error))?;
        table.notes.extend(decoded.note);
        table.notes = table.notes.iter().map(|note| self.error(note).0).collect();
        Ok(Opened::Feed(Feed::Table(Box::new(table), decoded.text)))
    }

    pub(super) fn origin(&self) -> Origin {
        Origin {
            source: self.name(),
            line: None,
        }
    }

    pub(crate) fn error(&self, cause: impl std::fmt::Display) -> FeedError {
        self.origin().error(cause)
    }
}

pub(crate) fn as_events(events: Vec<Located>) -> Events {
    Box::new(
        events
            .into_iter()
            .map(|located| Ok(Item::Event(Box::new(located)))),
    )
}
