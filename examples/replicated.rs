//! One bank on three threads, ordered by logical time and then by clocks. A replica stops and
//! restarts, and no money is made or lost.

use std::error::Error;
use std::thread;
use std::time::{Duration, Instant};

use atomic_objects::net::replica::{Client, CommandId, Machine, Order, Replica, Step};
use atomic_objects::net::{Cluster, Fault, Network};

const TIMEOUT: Duration = Duration::from_secs(60);
const OPENING: [u64; 3] = [100; 3];
const TELLERS: usize = 12;

#[derive(Clone, Debug, PartialEq)]
struct Bank([u64; 3]);

#[derive(Clone, Copy, Debug, PartialEq)]
enum Command {
    Transfer { from: usize, to: usize, amount: u64 },
    Audit,
}

impl Machine for Bank {
    type Command = Command;
    /// The balances, or `None` for a transfer that bounced.
    type Output = Option<[u64; 3]>;

    fn execute(&mut self, id: CommandId, command: &Command, step: &mut Step<Self::Output>) {
        if let Command::Transfer { from, to, amount } = *command {
            if from.max(to) >= self.0.len() || self.0[from] < amount {
                return step.respond(id, None);
            }
            self.0[from] -= amount;
            self.0[to] += amount;
        }
        step.respond(id, Some(self.0));
    }
}

/// Has the tellers make a transfer each, all at once, and enters those that succeed in `books`.
fn trade(clients: &[Client<Bank>], books: &mut [i64; 3]) {
    thread::scope(|scope| {
        let start = |(teller, client): (usize, &Client<Bank>)| {
            let (from, to, amount) = (teller % 3, teller / 4, 15 + 5 * teller as u64);
            let (client, transfer) = (client.clone(), Command::Transfer { from, to, amount });
            let thread = scope.spawn(move || client.apply(transfer, TIMEOUT));
            (from, to, amount as i64, thread)
        };
        let tellers: Vec<_> = (0..TELLERS)
            .zip(clients.iter().cycle())
            .map(start)
            .collect();
        for (from, to, amount, thread) in tellers {
            if thread.join().unwrap().expect("its replica is up").is_some() {
                books[from] -= amount;
                books[to] += amount;
            }
        }
    });
}

fn run(order: Order) -> Result<(), Box<dyn Error>> {
    let replica = Replica::new(Bank(OPENING), 0..3, order)?;
    let cluster = Cluster::start(vec![replica; 3], Network::new())?;
    let clients = (0..3)
        .map(|node| Client::new(&cluster, node))
        .collect::<Result<Vec<_>, _>>()?;
    let mut books = OPENING.map(|it| it as i64);
    let mut round = |when, clients| {
        let start = Instant::now();
        trade(clients, &mut books);
        println!("  {TELLERS} transfers {when}: {:.1?}", start.elapsed());
    };

    round("with all three up", &clients[..]);
    cluster.inject(Fault::Stop(2))?;
    round("with replica 2 stopped", &clients[..2]);
    cluster.inject(Fault::Restart(2))?;
    clients[2].wait_until_ready(TIMEOUT)?;
    round("after its restart", &clients[..]);

    for client in &clients {
        let balances = client.apply(Command::Audit, TIMEOUT)?;
        assert_eq!(balances.map(|it| it.map(|it| it as i64)), Some(books));
    }
    println!("  every replica has {books:?}, as the tellers' receipts say");
    Ok(())
}

fn main() -> Result<(), Box<dyn Error>> {
    println!("by logical time, which is told of each stop:");
    run(Order::logical_time())?;
    println!("by clocks, which wait out the silence of a stopped replica:");
    let (delay, skew) = (Duration::from_millis(250), Duration::from_millis(1));
    run(Order::clocks_answering_early(delay, skew, 1))
}
