//! Conversations beside bare messages, and their cost as they grow.

use std::time::{Duration, Instant};

use atomic_objects::net::psync::{Address, Endpoint, Packet, Received, Seat, Settings};
use atomic_objects::net::{Action, Assumptions, Cluster, Context, Input, Network, Node, Ticket};

use crate::timing::median;

/// A debug build only shows that this runs.
const fn size(full: u64, tiny: u64) -> u64 {
    if cfg!(debug_assertions) { tiny } else { full }
}

const ROUNDS: u64 = size(25, 1);
const LAPS: u64 = size(2000, 10);
const BATCH: u64 = size(200, 10);
const LENGTHS: [u64; 2] = [size(1000, 10), size(1_000_000, 1000)];

/// Who asked for the run, and how many hops remain. Each hop is told to every host.
type Token = (Ticket, u64);

/// The token that this host must pass on, if any. Hop 0 comes home to host 0, which responds.
fn turn<N: Node<Output = ()>>((ticket, left): Token, cx: &mut Context<N>) -> Option<Token> {
    if !(left + cx.id() as u64).is_multiple_of(cx.nodes() as u64) {
        return None;
    }
    if left == 0 {
        cx.respond(ticket, ());
    }
    Some((ticket, left.checked_sub(1)?))
}

#[derive(Default)]
struct Bare;

impl Node for Bare {
    type Message = Token;
    type Timer = ();
    type Request = u64;
    type Output = ();

    fn assumptions(&self) -> Assumptions {
        Assumptions::none()
    }

    fn handle(&mut self, input: Input<Self>, cx: &mut Context<Self>) {
        let token = match input {
            Input::Request(ticket, hops) => (ticket, hops),
            Input::Message(_, token) => token,
            _ => return,
        };
        if let Some(token) = turn(token, cx) {
            cx.broadcast(&token);
        }
    }
}

#[derive(Default)]
struct Ours(Endpoint<Token>, Option<Seat>);

impl Ours {
    fn open(&mut self, hosts: usize, settings: Settings) {
        let others = (1..hosts).map(|host| Address { host, port: 0 });
        self.1 = Some(self.0.open(0, others, settings).unwrap());
    }

    fn receive(&mut self) -> Option<Token> {
        self.1 = self.1.or_else(|| self.0.accept(0));
        match self.0.receive(self.1?).unwrap()? {
            Received::Message(it) => Some(*it.payload()),
            other => panic!("{other:?}"),
        }
    }
}

impl Node for Ours {
    type Message = Packet<Token>;
    type Timer = ();
    type Request = u64;
    type Output = ();

    fn assumptions(&self) -> Assumptions {
        Assumptions::none()
    }

    fn handle(&mut self, input: Input<Self>, cx: &mut Context<Self>) {
        let mut asked = match self.0.handle(input, cx) {
            Some(Input::Request(ticket, hops)) => Some((ticket, hops)),
            _ => None,
        };
        if asked.is_some() && self.1.is_none() {
            self.open(cx.nodes(), Settings::new());
        }
        while let Some(token) = asked.take().or_else(|| self.receive()) {
            if let Some(token) = turn(token, cx) {
                self.0.send(self.1.unwrap(), token).unwrap();
            }
        }
        self.0.flush(cx);
    }
}

/// The time of one hop of the token, after a run to warm up.
fn hop<N>(hosts: usize) -> f64
where
    N: Node<Request = u64, Output = (), Timer = (), Message: Send> + Default + Send + 'static,
{
    let cluster = Cluster::start((0..hosts).map(|_| N::default()), Network::new()).unwrap();
    let run = |laps: u64| {
        let (start, hops) = (Instant::now(), laps * hosts as u64);
        cluster.call(0, hops, Duration::from_secs(600)).unwrap();
        start.elapsed().as_nanos() as f64 / hops as f64
    };
    run(LAPS / 10);
    run(2 * LAPS / hosts as u64)
}

/// Two endpoints with no runner, and a clock that stands still.
struct ByHand([(Ours, Context<Ours>); 2]);

impl ByHand {
    fn after(messages: u64, settings: Settings) -> Self {
        let mut hosts = [0, 1].map(|id| (Ours::default(), Context::new(id, 2, Duration::ZERO)));
        for (host, cx) in &mut hosts {
            host.handle(Input::Start, cx);
        }
        hosts[0].0.open(2, settings);
        let mut this = Self(hosts);
        this.exchange(messages);
        this
    }

    /// The time to send one message and receive it, over an even number of them.
    fn exchange(&mut self, messages: u64) -> f64 {
        let start = Instant::now();
        for number in 0..messages {
            let from = number as usize % 2;
            let (host, cx) = &mut self.0[from];
            host.0.send(host.1.unwrap(), (Ticket(0), number)).unwrap();
            host.0.flush(cx);
            let actions = cx.take_actions();
            let (host, cx) = &mut self.0[1 - from];
            for action in actions {
                if let Action::Send(_, packet) = action {
                    host.0.handle(Input::Message(from, packet), cx);
                }
            }
            assert_eq!(host.receive(), Some((Ticket(0), number)));
        }
        start.elapsed().as_nanos() as f64 / messages as f64
    }
}

/// The two take turns, so that a slow spell of the machine falls on both.
fn compare(work: &str, mut round: impl FnMut() -> [f64; 2]) {
    let rounds: Vec<_> = (0..ROUNDS).map(|_| round()).collect();
    let [a, b] = [0, 1].map(|who| median(rounds.iter().map(|it| it[who]).collect()));
    println!("| {work} | {a:.0} | {b:.0} | {:.2}x |", a / b);
}

pub fn report() {
    println!("\n| Psync | ours, ns | bare messages, ns | ours / bare |\n|---|---|---|---|");
    let hops = |hosts| [hop::<Ours>(hosts), hop::<Bare>(hosts)];
    compare("round trip", || hops(2).map(|it| 2.0 * it));
    for hosts in [2, 4, 6, 8] {
        compare(&format!("token hop, {hosts} hosts"), || hops(hosts));
    }

    let [short, long] = LENGTHS;
    println!(
        "\n| a send and a receive | after {long}, ns | after {short}, ns | long / short |\n|---|---|---|---|"
    );
    let settings = Settings::new();
    for (work, settings) in [("freeing", settings), ("keeping all", settings.keep_all())] {
        // The short ones stay alive, or each would be timed on memory that the last had warmed.
        let (mut old, mut young) = (ByHand::after(long, settings), Vec::new());
        compare(work, || {
            let time = old.exchange(BATCH);
            young.push(ByHand::after(short, settings));
            [time, young.last_mut().unwrap().exchange(BATCH)]
        });
    }
}
