//! Parameters for an audio callback, which must never wait, allocate or free.
//!
//! The interface thread builds each patch and drops the old ones. The callback only borrows.

use std::f32::consts::TAU;
use std::thread;
use std::time::Duration;

use atomic_objects::{PortError, Reader, Register};

const BLOCK: usize = 64;
const LAST_PERIOD: usize = 100;

/// One cycle of a wave, and the gain that brings it to full scale. A mismatched pair could clip.
struct Patch {
    wave: Vec<f32>,
    gain: f32,
}

fn patch(period: usize) -> Patch {
    let peak = period as f32;
    let sample = |i| peak * (TAU * i as f32 / period as f32).sin();
    Patch {
        wave: (0..period).map(sample).collect(),
        gain: peak.recip(),
    }
}

/// What the audio driver calls for each block. Returns the period that it played.
fn callback(patches: &mut Reader<Patch>, position: &mut usize, block: &mut [f32]) -> usize {
    // One read a block: the patch stays as it is, however many writes come meanwhile.
    let Patch { wave, gain } = patches.read();
    for sample in block {
        *position = (*position + 1) % wave.len();
        *sample = gain * wave[*position];
    }
    wave.len()
}

fn main() -> Result<(), PortError> {
    let register = Register::new(patch(50), 1);
    let mut interface = register.writer()?;
    let mut patches = register.reader()?;

    let driver = thread::spawn(move || {
        let (mut block, mut position) = ([0.0; BLOCK], 0);
        let (mut blocks, mut period) = (0, 0);
        while period != LAST_PERIOD {
            let played = callback(&mut patches, &mut position, &mut block);
            assert!(played >= period, "went back to an older patch");
            assert!(block.iter().all(|sample| sample.abs() < 1.001), "clipped");
            (blocks, period) = (blocks + 1, played);
            thread::sleep(Duration::from_secs(BLOCK as u64) / 48_000);
        }
        blocks
    });

    // Someone turns the pitch knob down an octave.
    for period in 51..=LAST_PERIOD {
        interface.write(patch(period));
        thread::sleep(Duration::from_millis(3));
    }
    let blocks = driver.join().expect("the driver's checks pass");
    println!("Slid from 960 Hz to 480 Hz in {blocks} blocks, and none clipped.");
    Ok(())
}
