//! Shares turns among the branches of an interleaving search.
//!
//! Branches are the leaves of a tree, in depth-first order. Three policies take turns, so the search is never much
//! slower than the best of them. One runs the leftmost leaf, as depth-first search would. One walks down from the
//! root and alternates at each node, so that no subtree can crowd out its sibling. One goes round all the leaves,
//! so that the last of many alternatives is not left with a vanishing share.

/// The number of a leaf, which stays the same for as long as the leaf is there.
pub(crate) type Leaf = usize;

const NONE: usize = usize::MAX;
/// One fair turn in this many goes to the next leaf of the round.
const TURNS_PER_ROUND_STEP: usize = 4;

struct Node<T> {
    parent: usize,
    content: Content<T>,
}

enum Content<T> {
    Vacant,
    Leaf(Box<T>),
    Sum { children: [usize; 2], next: bool },
}

pub(crate) struct Scheduler<T> {
    nodes: Vec<Node<T>>,
    vacant: Vec<usize>,
    root: usize,
    leftmost: Leaf,
    /// All leaves in the order of the round, and some that have gone. Each is listed at most once.
    round: std::collections::VecDeque<Leaf>,
    is_in_round: Vec<bool>,
    turns: usize,
}

impl<T> Scheduler<T> {
    pub fn new(first: T) -> Self {
        let (nodes, vacant, round, is_in_round) = Default::default();
        let mut scheduler = Self { nodes, vacant, root: 0, leftmost: 0, round, is_in_round, turns: 0 };
        scheduler.add_leaf(first);
        scheduler
    }

    pub fn leftmost(&self) -> Option<Leaf> {
        (self.root != NONE).then_some(self.leftmost)
    }

    pub fn has_several(&self) -> bool {
        self.root != NONE && self.root != self.leftmost
    }

    /// The leaf whose turn it is by the fair policies. There must be one.
    pub fn next_fair(&mut self) -> Leaf {
        self.turns += 1;
        while self.turns.is_multiple_of(TURNS_PER_ROUND_STEP)
            && let Some(leaf) = self.round.pop_front()
        {
            if self.get(leaf).is_some() {
                self.round.push_back(leaf);
                return leaf;
            }
            self.is_in_round[leaf] = false;
        }
        let mut node = self.root;
        while let Content::Sum { children, next } = &mut self.nodes[node].content {
            node = children[usize::from(*next)];
            *next = !*next;
        }
        node
    }

    pub fn get(&self, leaf: Leaf) -> Option<&T> {
        match &self.nodes.get(leaf)?.content {
            Content::Leaf(item) => Some(item),
            _ => None,
        }
    }

    pub fn get_mut(&mut self, leaf: Leaf) -> Option<&mut T> {
        match &mut self.nodes.get_mut(leaf)?.content {
            Content::Leaf(item) => Some(item),
            _ => None,
        }
    }

    pub fn items(&self) -> impl Iterator<Item = &T> {
        (0..self.nodes.len()).filter_map(|leaf| self.get(leaf))
    }

    /// Puts a new leaf just after `leaf`, with half of its share.
    pub fn split(&mut self, leaf: Leaf, item: T) {
        let sibling = self.add_leaf(item);
        let sum = self.add(Content::Sum { children: [leaf, sibling], next: true });
        self.replace(leaf, sum);
        self.nodes[leaf].parent = sum;
        self.nodes[sibling].parent = sum;
    }

    /// Removes a leaf, whose sibling gets its share.
    pub fn remove(&mut self, leaf: Leaf) {
        let parent = self.nodes[leaf].parent;
        self.vacate(leaf);
        let Some(&Node { content: Content::Sum { children, .. }, .. }) = self.nodes.get(parent) else {
            self.root = NONE;
            return;
        };
        let sibling = children[usize::from(children[0] == leaf)];
        self.replace(parent, sibling);
        self.vacate(parent);
        if leaf == self.leftmost {
            self.leftmost = sibling;
            while let Content::Sum { children, .. } = self.nodes[self.leftmost].content {
                self.leftmost = children[0];
            }
        }
    }

    pub fn bytes(&self) -> usize {
        self.nodes.capacity() * size_of::<Node<T>>() + self.round.capacity() * size_of::<Leaf>()
    }

    /// Gives `new` the place of `old` in the tree.
    fn replace(&mut self, old: usize, new: usize) {
        let parent = self.nodes[old].parent;
        self.nodes[new].parent = parent;
        match self.nodes.get_mut(parent) {
            Some(Node { content: Content::Sum { children, .. }, .. }) => {
                children[usize::from(children[1] == old)] = new
            }
            _ => self.root = new,
        }
    }

    fn add_leaf(&mut self, item: T) -> Leaf {
        let leaf = self.add(Content::Leaf(item.into()));
        if !std::mem::replace(&mut self.is_in_round[leaf], true) {
            self.round.push_back(leaf);
        }
        leaf
    }

    fn add(&mut self, content: Content<T>) -> usize {
        let node = self.vacant.pop().unwrap_or_else(|| {
            self.nodes.push(Node { parent: NONE, content: Content::Vacant });
            self.is_in_round.push(false);
            self.nodes.len() - 1
        });
        self.nodes[node] = Node { parent: NONE, content };
        node
    }

    fn vacate(&mut self, node: usize) {
        self.nodes[node].content = Content::Vacant;
        self.vacant.push(node);
    }
}
