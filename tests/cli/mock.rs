//! A mock HTTP server on loopback, whose answers the test writes.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use rustls::pki_types::PrivateKeyDer;
use rustls::{ServerConfig, ServerConnection, StreamOwned};

pub struct Mock {
    pub url: String,
    /// Each request's head, and when it came.
    pub requests: Arc<Mutex<Vec<(String, Instant)>>>,
}

/// The server's side of TLS, with a self-signed certificate.
pub struct Tls {
    config: Arc<ServerConfig>,
    /// The certificate that a client must trust, in PEM.
    pub certificate: String,
}

/// A whole response of status 200 with this body.
pub fn ok(body: impl std::fmt::Display) -> String {
    let body = body.to_string();
    let length = body.len();
    format!("HTTP/1.1 200 OK\r\nConnection: close\r\nContent-Length: {length}\r\n\r\n{body}")
}

impl Mock {
    /// `answer` gets the request's head, and gives the whole response.
    pub fn start(answer: impl FnMut(&str) -> String + Send + 'static) -> Self {
        Self::listen(None, answer)
    }

    /// For a response that is not text.
    pub fn start_binary(answer: impl FnMut(&str) -> Vec<u8> + Send + 'static) -> Self {
        Self::listen(None, answer)
    }

    /// Also gives the certificate to trust, in PEM.
    pub fn start_tls(answer: impl FnMut(&str) -> String + Send + 'static) -> (Self, String) {
        let tls = Tls::self_signed("127.0.0.1");
        let certificate = tls.certificate.clone();
        (Self::listen(Some(tls), answer), certificate)
    }

    /// How many requests had `part` in their head.
    pub fn count(&self, part: &str) -> usize {
        let requests = self.requests.lock().unwrap();
        let matching = requests.iter().filter(|(head, _)| head.contains(part));
        matching.count()
    }

    /// The time between two requests, which are numbered from 0.
    pub fn time_between(&self, earlier: usize, later: usize) -> Duration {
        let requests = self.requests.lock().unwrap();
        let (_, start) = requests[earlier];
        let (_, end) = requests[later];
        end - start
    }

    fn listen<Response: AsRef<[u8]>>(
        tls: Option<Tls>,
        mut answer: impl FnMut(&str) -> Response + Send + 'static,
    ) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let scheme = if tls.is_some() { "https" } else { "http" };
        let url = format!("{scheme}://{}", listener.local_addr().unwrap());

        let requests = Arc::new(Mutex::new(Vec::new()));
        let noted = Arc::clone(&requests);
        let mut note_and_answer = move |head: &str| {
            let request = (head.to_owned(), Instant::now());
            noted.lock().unwrap().push(request);
            answer(head)
        };

        std::thread::spawn(move || {
            for stream in listener.incoming().flatten() {
                match &tls {
                    Some(tls) => answer_one(tls.accept(stream), &mut note_and_answer),
                    None => answer_one(stream, &mut note_and_answer),
                }
            }
        });
        Self { url, requests }
    }
}

fn answer_one<Response: AsRef<[u8]>>(
    mut stream: impl Read + Write,
    answer: &mut impl FnMut(&str) -> Response,
) {
    let head: Vec<String> = BufReader::new(&mut stream)
        .lines()
        .map_while(Result::ok)
        .take_while(|line| !line.is_empty())
        .collect();
    if head.is_empty() {
        return;
    }

    let response = answer(&head.join("\n"));
    // The client may have gone away.
    let _ = stream.write_all(response.as_ref());
    let _ = stream.flush();
}

impl Tls {
    pub fn self_signed(host: &str) -> Self {
        let generated = rcgen::generate_simple_self_signed([host.to_owned()]).unwrap();
        let key = PrivateKeyDer::try_from(generated.signing_key.serialize_der()).unwrap();
        #[expect(deprecated, reason = "it takes the one provider that is built in")]
        let config = ServerConfig::builder()
            .with_no_client_auth()
            .with_single_cert(vec![generated.cert.der().clone()], key)
            .unwrap();
        Self {
            config: Arc::new(config),
            certificate: generated.cert.pem(),
        }
    }

    pub fn accept(&self, stream: TcpStream) -> StreamOwned<ServerConnection, TcpStream> {
        let connection = ServerConnection::new(Arc::clone(&self.config)).unwrap();
        StreamOwned::new(connection, stream)
    }
}
