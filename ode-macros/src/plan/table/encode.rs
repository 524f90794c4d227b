//! Gives each run a block of registers, and writes the table.

use super::tiles::{Shapes, Tile};
use super::{Field, Head, Input, LANES, Shape, schedule};
use crate::map::Map;

/// A block is free once all its values are dead, so shorter ones are used again sooner.
const MAX_RUN: usize = 256;

/// The registers for values, or those for conditions.
#[derive(Default)]
struct Bank {
    count: usize,
    /// The start and the end of each stretch that is free, in order.
    free: Vec<[usize; 2]>,
}

impl Bank {
    /// The first place that has room.
    fn take(&mut self, length: usize) -> usize {
        let fits = |&[start, end]: &[usize; 2]| end - start >= length || end == self.count;
        let k = self.free.iter().position(fits).unwrap_or_else(|| {
            self.free.push([self.count; 2]);
            self.free.len() - 1
        });
        let [start, end] = self.free[k];
        self.free[k][0] += length;
        if start + length >= end {
            self.free.remove(k);
        }
        self.count = self.count.max(start + length);
        start
    }

    fn release(&mut self, mut stretch: [usize; 2]) {
        let k = self.free.partition_point(|other| other[0] < stretch[0]);
        if self.free.get(k).is_some_and(|next| next[0] == stretch[1]) {
            stretch[1] = self.free.remove(k)[1];
        }
        match self.free[..k].last_mut() {
            Some(previous) if previous[1] == stretch[0] => previous[1] = stretch[1],
            _ => self.free.insert(k, stretch),
        }
    }
}

/// The results of one run.
struct Block {
    bank: usize,
    registers: [usize; 2],
    /// How many reads of them are still to come.
    reads: usize,
}

struct Encoder<'a> {
    tiles: &'a [Tile],
    shapes: Shapes,
    /// How many records each shape that is in use has.
    used: Map<usize, usize>,
    code: Vec<u32>,
    /// For each tile: how often it is read, and then its register and its block.
    reads: Vec<usize>,
    places: Vec<[usize; 2]>,
    blocks: Vec<Block>,
    banks: [Bank; 2],
}

/// The shapes, the code and the counts of registers, of which the first `reserved` are taken.
pub fn encode(
    (tiles, shapes): (Vec<Tile>, Shapes),
    reserved: usize,
) -> (Vec<(Shape, usize)>, Vec<u32>, [usize; 2]) {
    let (runs, mut reads) = (schedule::runs(&tiles, &shapes), vec![0; tiles.len()]);
    for input in tiles.iter().flat_map(|tile| &tile.inputs) {
        if let Input::Step(k) = *input {
            reads[k] += 1;
        }
    }
    let (places, (used, code, blocks, banks)) = (vec![[0; 2]; tiles.len()], Default::default());
    let mut this = Encoder { tiles: &tiles, shapes, used, code, reads, places, blocks, banks };
    this.banks[0].count = reserved;
    for run in runs.iter().flat_map(|run| run.chunks(MAX_RUN)) {
        let first = &tiles[run[0]];
        // One call on its own is done sooner without lanes.
        let single = usize::from(run.len() % LANES == 1);
        let batched = if first.is_batchable { run.len() - single } else { 0 };
        if batched > 0 {
            let shape = this.shapes.batch_of(first.shape);
            this.run(shape, &run[..batched], LANES);
        }
        if batched < run.len() {
            this.run(first.shape, &run[batched..], 1);
        }
    }
    let tree = |&(shape, count): &(usize, usize)| (this.shapes.tree(shape), count);
    (this.used.entries().iter().map(tree).collect(), this.code, this.banks.map(|bank| bank.count))
}

impl Encoder<'_> {
    fn run(&mut self, shape: usize, run: &[usize], lanes: usize) {
        let (tiles, records) = (self.tiles, run.len().div_ceil(lanes));
        let target = match self.shapes.head(shape) {
            Head::Effect(_) => tiles[run[0]].target().unwrap_or(0),
            head => {
                self.place(run, usize::from(matches!(head, Head::Condition(_))), records * lanes)
            }
        };
        *self.used.or_insert(shape, 0) += records;
        self.code.extend([self.used.intern(shape, 0), records, target].map(|word| word as u32));
        let start = self.code.len();
        for input in run.iter().flat_map(|&tile| &tiles[tile].inputs) {
            let word = match *input {
                Input::Fixed(Field::Target, _) => continue,
                Input::Fixed(_, number) => number,
                Input::Step(k) => self.read(k),
            };
            self.code.push(word as u32);
        }
        // The spare lanes of a batch do again what the one before does.
        for _ in run.len()..records * lanes {
            self.code.push(self.code[self.code.len() - 1]);
        }
        // A record is never empty.
        if self.code.len() == start {
            self.code.resize(start + records, 0);
        }
    }

    /// Finds room for the results, which is none that the run itself reads from.
    fn place(&mut self, run: &[usize], bank: usize, length: usize) -> usize {
        let (start, mut reads) = (self.banks[bank].take(length), 0);
        for (k, &tile) in run.iter().enumerate() {
            self.places[tile] = [start + k, self.blocks.len()];
            reads += self.reads[tile];
        }
        self.blocks.push(Block { bank, registers: [start, start + length], reads });
        start
    }

    fn read(&mut self, tile: usize) -> usize {
        let [register, block] = self.places[tile];
        let block = &mut self.blocks[block];
        block.reads -= 1;
        if block.reads == 0 {
            self.banks[block.bank].release(block.registers);
        }
        register
    }
}
