//! The nearest sites met so far in one search.

/// Distances that agree to this relative amount tie. Whitening and a change of units round
/// distances that are equal on paper, and the rounding must not pick the neighbour.
const TIE: f64 = 1.0 + 1e-8;

/// Up to this many neighbours, candidates are kept in order as they come.
const FEW: f64 = 32.0;

#[derive(Clone, Copy, Debug)]
pub(super) struct Candidate {
    pub distance: f64,
    pub site: u32,
    pub subjects: f64,
}

#[derive(Default)]
pub(super) struct Candidates {
    list: Vec<Candidate>,
    wanted: f64,
    /// Nothing farther than this can be a neighbour.
    pub reach: f64,
    sort_at: usize,
}

impl Candidates {
    pub fn restart(&mut self, wanted: usize) {
        self.list.clear();
        (self.wanted, self.reach, self.sort_at) = (wanted as f64, f64::INFINITY, wanted);
    }

    #[inline(always)]
    pub fn offer(&mut self, candidate: Candidate) {
        let mut at = self.list.len();
        self.list.push(candidate);
        if self.wanted <= FEW {
            while at > 0 && self.list[at - 1].distance > candidate.distance {
                self.list[at] = self.list[at - 1];
                at -= 1;
            }
            self.list[at] = candidate;
            self.trim();
        } else if self.list.len() >= self.sort_at {
            self.sort();
        }
    }

    fn sort(&mut self) {
        self.list.sort_unstable_by(|a, b| a.distance.total_cmp(&b.distance));
        self.trim();
        self.sort_at = 2 * self.list.len();
    }

    /// Drops what lies beyond the wanted number of subjects and their ties.
    #[inline(always)]
    fn trim(&mut self) {
        let mut subjects = 0.0;
        for candidate in &self.list {
            subjects += candidate.subjects;
            if subjects >= self.wanted {
                self.reach = candidate.distance * TIE;
                break;
            }
        }
        while self.list.last().is_some_and(|last| last.distance > self.reach) {
            self.list.pop();
        }
    }

    /// The sets of equally distant candidates, nearest first.
    pub fn rings(&mut self) -> impl Iterator<Item = &mut [Candidate]> {
        if self.wanted > FEW {
            self.sort();
        }
        self.list.chunk_by_mut(|nearer, farther| farther.distance <= nearer.distance * TIE)
    }
}
