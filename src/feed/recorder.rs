//! Writes a recording so that, whenever the process or the disk gives out, every whole event before that replays.

use std::fs::File;
use std::io::{self, Write};
use std::path::Path;

use serde::Serialize;

use super::{FeedError, Header, write_line};

pub(crate) struct Recorder {
    name: String,
    out: Output,
    /// For syncing. A pipe has none.
    file: Option<File>,
}

enum Output {
    Plain(Box<dyn Write + Send>),
    Compressed(zstd::Encoder<'static, Box<dyn Write + Send>>),
}

impl Recorder {
    /// `-` is standard output, and a name that ends in `.zst` is compressed. A file is never overwritten.
    pub(crate) fn create(path: &Path, header: &Header) -> Result<Self, FeedError> {
        let name = crate::text::clean(&path.to_string_lossy(), 400);
        let open = || -> io::Result<(Output, Option<File>)> {
            let (out, file): (Box<dyn Write + Send>, _) = match path.metadata() {
                _ if path == Path::new("-") => (Box::new(io::stdout()), None),
                Ok(found) if !found.is_file() => {
                    (Box::new(File::options().write(true).open(path)?), None)
                }
                _ => {
                    let file = File::create_new(path)?;
                    (Box::new(file.try_clone()?), Some(file))
                }
            };
            let out: Box<dyn Write + Send> = Box::new(io::BufWriter::with_capacity(1 << 16, out));
            let is_compressed = path
                .extension()
                .is_some_and(|extension| extension.eq_ignore_ascii_case("zst"));
            Ok((
                if is_compressed {
                    Output::Compressed(zstd::Encoder::new(out, 3)?)
                } else {
                    Output::Plain(out)
                },
                file,
            ))
        };
        let (out, file) = open().map_err(|error| match error.kind() {
            io::ErrorKind::AlreadyExists => FeedError(format!(
                "{name} exists, and a recording is never overwritten"
            )),
            _ => FeedError(format!("cannot write {name}: {error}")),
        })?;
        let mut recorder = Self { name, out, file };
        recorder.write(header)?;
        recorder.flush()?;
        Ok(recorder)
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
        self.file
            .iter()
            .try_for_each(File::sync_data)
            .map_err(|error| self.error(&error))
    }

    pub(crate) fn finish(mut self) -> Result<(), FeedError> {
        if let Output::Compressed(encoder) = &mut self.out {
            let finished = encoder.do_finish().and_then(|()| encoder.get_mut().flush());
            finished.map_err(|error| self.error(&error))?;
        }
        self.sync()
    }

    fn writer(&mut self) -> &mut dyn Write {
        match &mut self.out {
            Output::Plain(out) => out,
            Output::Compressed(out) => out,
        }
    }

    fn error(&self, error: &io::Error) -> FeedError {
        FeedError(format!(
            "cannot write {}: {error}; the events before this still replay",
            self.name
        ))
    }
}
