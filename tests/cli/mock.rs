//! A mock HTTP server on loopback, whose answers the test writes.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpListener;
use std::sync::{Arc, Mutex};
use std::time::Instant;

use rustls::pki_types::PrivateKeyDer;
use rustls::{ServerConfig, ServerConnection, StreamOwned};

pub struct Mock {
    pub url: String,
    /// Each request's head, and when it came.
    pub requests: Arc<Mutex<Vec<(String, Instant)>>>,
}

pub fn ok(body: impl std::fmt::Display) -> String {
    let body = body.to_string();
    format!(
        "HTTP/1.1 200 OK\r\nConnection: close\r\nContent-Length: {}\r\n\r\n{body}",
        body.len()
    )
}

impl Mock {
    /// `answer` gets the request's head, and gives the whole response.
    pub fn start(answer: impl FnMut(&str) -> String + Send + 'static) -> Self {
        Self::listen(None, answer)
    }

    /// Also gives the certificate to trust, in PEM.
    pub fn start_tls(answer: impl FnMut(&str) -> String + Send + 'static) -> (Self, String) {
        let made = rcgen::generate_simple_self_signed(["127.0.0.1".to_owned()]).unwrap();
        let key = PrivateKeyDer::try_from(made.signing_key.serialize_der()).unwrap();
        #[expect(deprecated, reason = "it takes the one provider that is built in")]
        let config = ServerConfig::builder()
            .with_no_client_auth()
            .with_single_cert(vec![made.cert.der().clone()], key)
            .unwrap();
        (
            Self::listen(Some(Arc::new(config)), answer),
            made.cert.pem(),
        )
    }

    pub fn count(&self, part: &str) -> usize {
        self.requests
            .lock()
            .unwrap()
            .iter()
            .filter(|(head, _)| head.contains(part))
            .count()
    }

    fn listen(
        tls: Option<Arc<ServerConfig>>,
        mut answer: impl FnMut(&str) -> String + Send + 'static,
    ) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let url = format!(
            "{}://{}",
            if tls.is_some() { "https" } else { "http" },
            listener.local_addr().unwrap()
        );
        let requests = Arc::new(Mutex::new(Vec::new()));
        let seen = Arc::clone(&requests);
        let mut answer = move |head: &str| {
            seen.lock().unwrap().push((head.to_owned(), Instant::now()));
            answer(head)
        };
        std::thread::spawn(move || {
            for stream in listener.incoming().flatten() {
                match &tls {
                    Some(tls) => exchange(
                        StreamOwned::new(ServerConnection::new(Arc::clone(tls)).unwrap(), stream),
                        &mut answer,
                    ),
                    None => exchange(stream, &mut answer),
                }
            }
        });
        Self { url, requests }
    }
}

fn exchange(mut stream: impl Read + Write, answer: &mut impl FnMut(&str) -> String) {
    let head: Vec<String> = BufReader::new(&mut stream)
        .lines()
        .map_while(Result::ok)
        .take_while(|line| !line.is_empty())
        .collect();
    if !head.is_empty() {
        drop(
            stream
                .write_all(answer(&head.join("\n")).as_bytes())
                .and_then(|()| stream.flush()),
        );
    }
}
