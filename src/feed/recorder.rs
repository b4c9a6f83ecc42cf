//! Writes a recording so that every whole event replays, whenever the process or the disk fails.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::Path;

use serde::Serialize;

use super::compressed::{compressor, has_zstd_name};
use super::{FeedError, Header, write_line};

const BUFFER_BYTES: usize = 64 << 10;

type BufferedOut = BufWriter<Box<dyn Write + Send>>;

pub(crate) struct Recorder {
    /// The path as messages show it.
    name: String,
    sink: RecordingSink,
    /// For syncing. A pipe has none.
    file: Option<File>,
}

enum RecordingSink {
    Plain(BufferedOut),
    Compressed(zstd::Encoder<'static, BufferedOut>),
}

impl Recorder {
    /// `-` is standard output, and a name that ends in `.zst` is compressed. A file is never
    /// overwritten.
    pub(crate) fn create(path: &Path, header: &Header) -> Result<Self, FeedError> {
        let name = crate::text::clean(&path.to_string_lossy(), 400);
        let mut recorder = Self::open(path, name.clone()).map_err(|error| match error.kind() {
            io::ErrorKind::AlreadyExists => FeedError(format!(
                "{name} exists, and a recording is never overwritten"
            )),
            _ => FeedError(format!("cannot write {name}: {error}")),
        })?;

        recorder.write(header)?;
        recorder.flush()?;
        Ok(recorder)
    }

    fn open(path: &Path, name: String) -> io::Result<Self> {
        let is_pipe_or_device = path.metadata().is_ok_and(|found| !found.is_file());
        let mut file = None;
        let out: Box<dyn Write + Send> = if path == Path::new("-") {
            Box::new(io::stdout())
        } else if is_pipe_or_device {
            Box::new(File::options().write(true).open(path)?)
        } else {
            let created = File::create_new(path)?;
            file = Some(created.try_clone()?);
            Box::new(created)
        };

        let out = BufWriter::with_capacity(BUFFER_BYTES, out);
        let sink = if has_zstd_name(path) {
            RecordingSink::Compressed(compressor(out)?)
        } else {
            RecordingSink::Plain(out)
        };
        Ok(Self { name, sink, file })
    }

    pub(crate) fn write(&mut self, line: &impl Serialize) -> Result<(), FeedError> {
        write_line(&mut self.writer(), line).map_err(|error| self.error(&error))
    }

    /// What was written survives the process.
    pub(crate) fn flush(&mut self) -> Result<(), FeedError> {
        self.writer().flush().map_err(|error| self.error(&error))
    }

    /// What was written survives the machine.
    pub(crate) fn sync(&mut self) -> Result<(), FeedError> {
        self.flush()?;
        if let Some(file) = &self.file {
            file.sync_data().map_err(|error| self.error(&error))?;
        }
        Ok(())
    }

    pub(crate) fn finish(mut self) -> Result<(), FeedError> {
        self.end_frame().map_err(|error| self.error(&error))?;
        self.sync()
    }

    /// A compressed recording without the end of its frame reads as cut short.
    fn end_frame(&mut self) -> io::Result<()> {
        if let RecordingSink::Compressed(encoder) = &mut self.sink {
            encoder.do_finish()?;
            encoder.get_mut().flush()?;
        }
        Ok(())
    }

    fn writer(&mut self) -> &mut dyn Write {
        match &mut self.sink {
            RecordingSink::Plain(out) => out,
            RecordingSink::Compressed(out) => out,
        }
    }

    fn error(&self, error: &io::Error) -> FeedError {
        FeedError(format!(
            "cannot write {}: {error}; the events before this still replay",
            self.name
        ))
    }
}
