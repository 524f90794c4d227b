//! Puts the tiles in runs of one shape.
//!
//! The next run is of the shape that has the largest part of its remaining tiles ready, so runs are
//! few and long. Within one, tiles go in the order that they became ready, which keeps apart those
//! that wait for each other. Calls that can share lanes wait until nothing else can run,
//! and statements until the end, where they go in the order of their targets.

use super::tiles::{Shapes, Tile};
use super::{Field, Head, Input};
use crate::map::Map;
use crate::order::sort_by_key;

/// The tiles of one shape that either can or cannot share lanes.
#[derive(Clone, Default)]
struct Queue {
    ready: Vec<usize>,
    remaining: usize,
}

/// Each run's tiles.
pub fn runs(tiles: &[Tile], shapes: &Shapes) -> Vec<Vec<usize>> {
    let (mut kinds, mut queue_of) = (Map::default(), Vec::with_capacity(tiles.len()));
    let (mut users, mut waits) = (vec![Vec::new(); tiles.len()], vec![0; tiles.len()]);
    for (k, tile) in tiles.iter().enumerate() {
        queue_of.push(kinds.intern(2 * tile.shape + usize::from(tile.is_batchable), k));
        for input in &tile.inputs {
            if let Input::Step(input) = *input {
                users[input].push(k);
                waits[k] += 1;
            }
        }
    }
    let switches: Vec<usize> = (0..tiles.len()).filter(|&k| tiles[k].is_switch).collect();
    for pair in switches.windows(2) {
        users[pair[0]].push(pair[1]);
        waits[pair[1]] += 1;
    }
    let mut queues = vec![Queue::default(); kinds.entries().len()];
    for k in 0..tiles.len() {
        queues[queue_of[k]].remaining += 1;
        if waits[k] == 0 {
            queues[queue_of[k]].ready.push(k);
        }
    }
    let priority = |queue: &Queue| {
        let (first, count) = (&tiles[queue.ready[0]], queue.ready.len());
        let urgency = match shapes.head(first.shape) {
            Head::Effect(_) => 0,
            _ if first.is_batchable && count < queue.remaining => 1,
            _ => 2,
        };
        (urgency, ((count as u64) << 32) / queue.remaining as u64)
    };
    let mut runs = Vec::new();
    while let Some(next) = (0..queues.len())
        .filter(|&k| !queues[k].ready.is_empty())
        .max_by_key(|&k| priority(&queues[k]))
    {
        let (mut run, mut done) = (std::mem::take(&mut queues[next].ready), 0);
        while let Some(&tile) = run.get(done) {
            for &user in &users[tile] {
                waits[user] -= 1;
                if waits[user] == 0 && queue_of[user] == next && !tiles[user].is_batchable {
                    run.push(user);
                } else if waits[user] == 0 {
                    queues[queue_of[user]].ready.push(user);
                }
            }
            done += 1;
        }
        queues[next].remaining -= run.len();
        if let Head::Effect(_) = shapes.head(tiles[run[0]].shape) {
            sort_by_key(&mut run, |tile| tiles[tile].target().unwrap_or(0));
            let follows = |&a: &usize, &b: &usize| {
                tiles[a].target().map(|target| target + 1) == tiles[b].target()
            };
            runs.extend(run.chunk_by(follows).map(<[usize]>::to_vec));
        } else {
            runs.push(run);
        }
    }
    runs
}

impl Tile {
    /// Where a statement stores its value, if it does.
    pub fn target(&self) -> Option<usize> {
        if let [Input::Fixed(Field::Target, target), ..] = self.inputs[..] {
            Some(target)
        } else {
            None
        }
    }
}
