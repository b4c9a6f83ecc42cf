//! A stream whose reads end at a deadline, however slowly the other side trickles.

use std::io::{self, Read, Write};
use std::net::TcpStream;
use std::os::unix::net::UnixStream;
use std::time::{Duration, Instant};

pub(super) struct Timed<S> {
    stream: S,
    pub deadline: Instant,
    set_timeout: fn(&S, Option<Duration>) -> io::Result<()>,
}

impl Timed<TcpStream> {
    pub(super) fn tcp(stream: TcpStream, limit: Duration) -> io::Result<Self> {
        stream.set_nodelay(true)?;
        stream.set_write_timeout(Some(limit))?;
        Ok(Self {
            stream,
            deadline: Instant::now() + limit,
            set_timeout: TcpStream::set_read_timeout,
        })
    }
}

impl Timed<UnixStream> {
    pub(super) fn unix(stream: UnixStream, limit: Duration) -> io::Result<Self> {
        stream.set_write_timeout(Some(limit))?;
        Ok(Self {
            stream,
            deadline: Instant::now() + limit,
            set_timeout: UnixStream::set_read_timeout,
        })
    }
}

/// Whether a read ended only because the deadline came. The stream is still whole.
pub(super) fn is_late(error: &io::Error) -> bool {
    matches!(
        error.kind(),
        io::ErrorKind::WouldBlock | io::ErrorKind::TimedOut
    )
}

impl<S: Read> Read for Timed<S> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let left = self.deadline.saturating_duration_since(Instant::now());
            if left.is_zero() {
                return Err(io::ErrorKind::WouldBlock.into());
            }
            (self.set_timeout)(&self.stream, Some(left))?;
            match self.stream.read(buffer) {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                outcome => return outcome,
            }
        }
    }
}

impl<S: Write> Write for Timed<S> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.stream.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.stream.flush()
    }
}
