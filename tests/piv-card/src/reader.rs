//! The connection to vpcd, pcscd's virtual reader.

use std::io::ErrorKind;
use std::net::{Ipv4Addr, TcpStream};
use std::os::linux::net::TcpStreamExt;
use std::thread;
use std::time::{Duration, Instant};

use crate::Result;
use crate::card::Card;

/// Long enough for a pcscd started at the same moment on a busy machine.
const PATIENCE: Duration = Duration::from_secs(10);

/// Inserts the card, and answers the reader until pcscd ends.
pub fn serve(card: &mut Card<'_>) -> Result {
    let socket = connect()?;
    let mut connection = vpicc::Connection::from(socket.try_clone()?);
    loop {
        // vpcd holds a message back until its length is acknowledged, which Linux delays by
        // 40 ms. The option wears off, so it is set for each message.
        socket.set_quickack(true)?;
        match connection.poll(card) {
            Err(error) if error.kind() == ErrorKind::UnexpectedEof => return Ok(()),
            result => result?,
        }
    }
}

fn connect() -> Result<TcpStream> {
    let deadline = Instant::now() + PATIENCE;
    loop {
        match TcpStream::connect((Ipv4Addr::LOCALHOST, vpicc::DEFAULT_PORT)) {
            Ok(socket) => return Ok(socket),
            Err(_) if Instant::now() < deadline => thread::sleep(Duration::from_millis(50)),
            Err(error) => return Err(format!("cannot reach vpcd: {error}; start pcscd").into()),
        }
    }
}
