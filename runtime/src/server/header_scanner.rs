//! Tells when a peer is in the middle of its first bytes, or of a request's headers.

use super::authority::AuthorityRepair;

const PREFACE: &[u8] = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n";
const FRAME_HEAD: usize = 9;
const HEADERS: u8 = 1;
const CONTINUATION: u8 = 9;
const END_HEADERS: u8 = 4;

/// Follows the frames in what is read, without keeping any.
#[derive(Default)]
pub(super) struct HeaderScanner {
    /// How much of the preface has been seen.
    preface: usize,
    http1: bool,
    http1_head: Head,
    head: [u8; FRAME_HEAD],
    head_len: usize,
    payload_left: usize,
    /// The present frame is part of a header block.
    in_block: bool,
    /// And more frames of that block follow.
    continued: bool,
    authority: Option<AuthorityRepair>,
}

/// Where an HTTP/1.1 connection is in a request's headers. Only hyper knows where a request ends.
#[derive(Default, PartialEq)]
enum Head {
    Awaited,
    #[default]
    Begun,
    Whole,
}

impl HeaderScanner {
    pub fn new(unix_socket: bool) -> Self {
        Self { authority: unix_socket.then(AuthorityRepair::default), ..Self::default() }
    }

    pub fn knows_version(&self) -> bool {
        self.http1 || self.preface == PREFACE.len()
    }

    /// On HTTP/1.1: the next byte begins a request.
    pub fn await_head(&mut self) {
        if self.http1_head == Head::Whole {
            self.http1_head = Head::Awaited;
        }
    }

    /// On HTTP/1.1: a request's headers have all come.
    pub fn end_head(&mut self) {
        self.http1_head = Head::Whole;
    }

    /// Whether an HTTP/1.1 connection is between requests.
    pub fn is_idle(&self) -> bool {
        self.http1_head == Head::Awaited
    }

    pub fn is_http2(&self) -> bool {
        !self.http1 && self.preface == PREFACE.len()
    }

    /// Whether the preface, a frame header or a header block is incomplete, so that the header timeout
    /// applies.
    pub fn is_mid_headers(&self) -> bool {
        if self.http1 {
            return self.http1_head == Head::Begun;
        }
        let in_frame = self.head_len > 0 || (self.in_block && self.payload_left > 0);
        self.preface < PREFACE.len() || self.continued || in_frame
    }

    /// Returns whether the wait starts anew: `bytes` begin a request, or include a point at which no headers
    /// were incomplete.
    pub fn scan(&mut self, mut bytes: &mut [u8]) -> bool {
        // Some clients send an empty line after a body.
        if self.is_idle() && bytes.iter().all(|byte| b"\r\n".contains(byte)) {
            return false;
        }
        let mut settled = !self.is_mid_headers();
        if self.is_idle() {
            self.http1_head = Head::Begun;
        }
        while !bytes.is_empty() && !self.http1 {
            let used = if self.preface < PREFACE.len() {
                let used = bytes.len().min(PREFACE.len() - self.preface);
                self.http1 = !PREFACE[self.preface..].starts_with(&bytes[..used]);
                self.preface += used;
                used
            } else if self.payload_left > 0 {
                let used = bytes.len().min(self.payload_left);
                if let Some(authority) = self.authority.as_mut().filter(|_| self.in_block) {
                    authority.repair(&mut bytes[..used], self.payload_left);
                }
                self.payload_left -= used;
                used
            } else {
                self.scan_head(bytes)
            };
            bytes = &mut bytes[used..];
            settled |= !self.is_mid_headers();
        }
        settled
    }

    fn scan_head(&mut self, bytes: &[u8]) -> usize {
        let used = bytes.len().min(FRAME_HEAD - self.head_len);
        self.head[self.head_len..][..used].copy_from_slice(&bytes[..used]);
        self.head_len = (self.head_len + used) % FRAME_HEAD;
        if self.head_len == 0 {
            let [a, b, c, kind, flags, ..] = self.head;
            self.payload_left = u32::from_be_bytes([0, a, b, c]) as usize;
            self.in_block = matches!(kind, HEADERS | CONTINUATION);
            self.continued = self.in_block && flags & END_HEADERS == 0;
            if let Some(authority) = &mut self.authority {
                authority.begin_frame(if kind == HEADERS { flags } else { 0 });
            }
        }
        used
    }
}
