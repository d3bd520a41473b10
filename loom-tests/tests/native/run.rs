//! Explores a model's schedules, and compares what it sees with what is legal.

use std::collections::BTreeSet;
use std::rc::Rc;
use std::sync::{Arc, Mutex};

use loom::thread::spawn;

use crate::ports::{Objects, Ports};
use crate::script::{Kind, Model, Op, Outcome, Ret};

/// Asserts that every schedule is free of races, within its step bounds and atomic, and that the
/// schedules between them reach every legal outcome.
pub fn explore(model: Model) {
    let legal = model.legal_outcomes();
    let reached = Arc::new(Mutex::new(BTreeSet::new()));
    // One register is ordered by its one word, so its model can do without the fences.
    modelled::probe::set_fenced(!matches!(
        model.objects[..],
        [Kind::Register | Kind::MultiWriter]
    ));
    let mut loom = loom::model::Builder::new();
    loom.preemption_bound = model.preemptions;
    loom.max_branches = 10_000;
    loom.check({
        let (legal, reached) = (legal.clone(), Arc::clone(&reached));
        move || {
            let outcome = execute(&model);
            assert!(legal.contains(&outcome), "not atomic: {outcome:?}");
            reached.lock().unwrap().insert(outcome);
        }
    });
    let reached = reached.lock().unwrap();
    let missed: Vec<_> = legal.difference(&reached).collect();
    assert!(missed.is_empty(), "never reached: {missed:?}");
}

fn perform_all(ports: &mut Ports, ops: &[Op]) -> Vec<Ret> {
    ops.iter().map(|&op| ports.perform(op)).collect()
}

fn execute(model: &Model) -> Outcome {
    let objects = Rc::new(Objects::new(model));
    let claim = |thread| Some(objects.claim(model.ops_of(thread)).unwrap());
    let mut ports: Vec<_> = (0..model.threads.len()).map(claim).collect();
    let in_order = |ports: &mut [Option<Ports>], ops: &[(usize, Op)]| -> Vec<Ret> {
        let perform = |&(thread, op): &(usize, Op)| ports[thread].as_mut().unwrap().perform(op);
        ops.iter().map(perform).collect()
    };
    let mut outcome = in_order(&mut ports, &model.before);

    let start = |(ops, ports): (&Vec<Op>, &mut Option<Ports>)| {
        let (ops, mut ports) = (ops.clone(), ports.take().unwrap());
        spawn(move || (perform_all(&mut ports, &ops), ports))
    };
    let others: Vec<_> = model
        .threads
        .iter()
        .zip(&mut ports)
        .skip(1)
        .map(start)
        .collect();
    let heir = (!model.heir.is_empty()).then(|| {
        let (objects, ops) = (Rc::clone(&objects), model.heir.clone());
        spawn(move || {
            let mut ports = objects.claim(ops.iter().copied()).ok()?;
            Some((perform_all(&mut ports, &ops), ports))
        })
    });

    outcome.extend(perform_all(ports[0].as_mut().unwrap(), &model.threads[0]));
    if let Some(heir) = heir {
        ports[0] = None;
        if let Some((rets, inherited)) = heir.join().unwrap() {
            outcome.extend(rets);
            ports[0] = Some(inherited);
        }
    }
    for (other, ports) in others.into_iter().zip(&mut ports[1..]) {
        let (rets, returned) = other.join().unwrap();
        outcome.extend(rets);
        *ports = Some(returned);
    }
    outcome.extend(in_order(&mut ports, &model.after));
    outcome
}
