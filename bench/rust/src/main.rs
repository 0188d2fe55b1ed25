//! Times the official polling client on the frames that bench/rust-peer.ts writes to a file.
//! Usage: rust-peer in|out FILE. Each line of input asks for one sample.
//! Making the owned frames and values that it needs is left outside the clock.
use signal_fish_client::transport::TransportFrame as Frame;
use signal_fish_client::*;
use std::task::{Context, Poll};
use std::time::{Duration, Instant};
use std::{cell::RefCell, collections::VecDeque, hint::black_box, rc::Rc};

const WARM_UP: Duration = Duration::from_millis(150);
const LEAD_IN: Duration = Duration::from_millis(20);
const SAMPLE: Duration = Duration::from_millis(20);

#[derive(Default)]
struct Link {
    inbox: VecDeque<Frame>,
    sent_bytes: u64,
}

struct Wire(Rc<RefCell<Link>>);
type Client = SignalFishPollingClient<Wire>;
type Outcome<T> = std::result::Result<T, SignalFishError>;

impl Transport for Wire {
    fn poll_send(&mut self, _: &mut Context<'_>, frame: &mut Option<Frame>) -> Poll<Outcome<()>> {
        self.0.borrow_mut().sent_bytes += match black_box(frame.take()) {
            Some(Frame::Text(text)) => text.len() as u64,
            Some(Frame::Binary(bytes)) => bytes.len() as u64,
            None => 0,
        };
        Poll::Ready(Ok(()))
    }

    fn poll_recv(&mut self, _: &mut Context<'_>) -> Poll<Option<Outcome<Frame>>> {
        let frame = self.0.borrow_mut().inbox.pop_front();
        frame.map_or(Poll::Pending, |frame| Poll::Ready(Some(Ok(frame))))
    }

    fn poll_close(&mut self, _: &mut Context<'_>) -> Poll<Outcome<()>> {
        Poll::Ready(Ok(()))
    }

    fn abort(&mut self) {}
}

/// Each record is a kind (0 text, 1 binary, 2 the end of a poll), a 32-bit length and that many bytes.
fn read_polls(mut rest: &[u8]) -> Vec<Vec<Frame>> {
    let (mut polls, mut frames) = (Vec::new(), Vec::new());
    while let Some((&[kind, a, b, c, d], tail)) = rest.split_first_chunk() {
        let (body, tail) = tail.split_at(u32::from_le_bytes([a, b, c, d]) as usize);
        match kind {
            0 => frames.push(Frame::Text(String::from_utf8(body.to_vec()).unwrap())),
            1 => frames.push(Frame::Binary(body.to_vec())),
            _ => polls.push(std::mem::take(&mut frames)),
        }
        rest = tail;
    }
    polls
}

fn seated_client(link: &Rc<RefCell<Link>>, handshake: &[Frame], joined: &[Frame]) -> Client {
    let mut config = SignalFishConfig::new("bench").enable_v3();
    config.game_data_format = Some(GameDataEncoding::MessagePack);
    // The budget that tickfish has by default, so that one poll takes the whole batch.
    let (frames, bytes) = (256, 1 << 20);
    let work_budget =
        PollingWorkBudget { send_frames: frames, send_bytes: bytes, receive_frames: frames, receive_bytes: bytes };
    let options = PollingClientOptions { work_budget, ..Default::default() };
    let mut client = Client::new_with_options(Wire(link.clone()), config, options);
    link.borrow_mut().inbox.extend(handshake.iter().cloned());
    read(client.poll());
    client.join_room(JoinRoomParams::new("bench", "bench")).unwrap();
    link.borrow_mut().inbox.extend(joined.iter().cloned());
    read(client.poll());
    client
}

fn read(events: Vec<SignalFishEvent>) -> u64 {
    const ID_LENGTH: u64 = 36;
    let value = |event: SignalFishEvent| match event {
        SignalFishEvent::GameDataBinary { payload, .. } => payload[payload.len() - 1] as u64 + ID_LENGTH,
        SignalFishEvent::GameData { data, .. } => data["tick"].as_u64().unwrap() + ID_LENGTH,
        SignalFishEvent::ProtocolViolation { diagnostic, .. } => panic!("{diagnostic}"),
        SignalFishEvent::DecodeFailed { error, .. } => panic!("{error}"),
        _ => 0,
    };
    events.into_iter().map(value).sum()
}

fn receive(client: &mut Client, link: &RefCell<Link>, frames: &[Frame]) -> (Duration, u64) {
    link.borrow_mut().inbox.extend(frames.iter().cloned());
    let start = Instant::now();
    let checksum = read(client.poll());
    (start.elapsed(), checksum)
}

fn send(client: &mut Client, link: &RefCell<Link>, payloads: &[Frame]) -> (Duration, u64) {
    let (mut values, mut buffers) = (Vec::<serde_json::Value>::new(), Vec::new());
    for payload in payloads {
        match payload {
            Frame::Text(text) => values.push(serde_json::from_str(text).unwrap()),
            Frame::Binary(bytes) => buffers.push(bytes.clone()),
        }
    }
    link.borrow_mut().sent_bytes = 0;
    let start = Instant::now();
    values.into_iter().for_each(|value| client.send_game_data(value).unwrap());
    buffers.into_iter().for_each(|bytes| client.send_binary_game_data(bytes).unwrap());
    read(client.poll());
    (start.elapsed(), link.borrow().sent_bytes)
}

fn main() {
    let args: Vec<String> = std::env::args().collect();
    let polls = read_polls(&std::fs::read(&args[2]).unwrap());
    let link = Rc::new(RefCell::new(Link::default()));
    let mut client = seated_client(&link, &polls[0], &polls[1]);
    let work = if args[1] == "in" { receive } else { send };
    let mut lap = polls[2..].iter().cycle();
    let (_, checksum) = work(&mut client, &link, lap.next().unwrap());

    let mut sample = |length: Duration| {
        let (mut runs_ms, mut spent) = (Vec::new(), Duration::ZERO);
        while spent < length {
            let (took, sum) = work(&mut client, &link, lap.next().unwrap());
            assert_eq!(sum, checksum);
            runs_ms.push(took.as_secs_f64() * 1e3);
            spent += took;
        }
        runs_ms
    };
    sample(WARM_UP);
    for _ in std::io::stdin().lines() {
        sample(LEAD_IN);
        println!("{}", serde_json::json!({ "checksum": checksum, "runsMs": sample(SAMPLE) }));
    }
}
